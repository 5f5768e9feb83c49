// Compiles HLSL with one of Microsoft's compilers, with wgpu's flags, and prints the seconds that it took.
//
//   hlsl.exe dxcompiler.dll|d3dcompiler_47.dll kernel.hlsl ENTRY_POINT
#define COBJMACROS
#include <d3dcompiler.h>
#include <stdio.h>
#include <time.h>

enum { MOST_BYTES = 1 << 24, UTF8 = 65001 };

// MinGW has no dxcapi.h. These are the first methods of IDxcCompiler3 and IDxcResult; an IDxcBlob is an ID3DBlob.
typedef struct { const void *text; SIZE_T size; UINT encoding; } Source;
typedef struct Result { struct { void *unknown[3]; HRESULT (*status)(struct Result *, HRESULT *); void *code; HRESULT (*errors)(struct Result *, ID3DBlob **); } *methods; } Result;
typedef struct Compiler { struct { void *unknown[3]; HRESULT (*compile)(struct Compiler *, Source *, LPCWSTR *, UINT32, void *, const GUID *, Result **); } *methods; } Compiler;
typedef HRESULT (*Create)(const GUID *, const GUID *, Compiler **);
static const GUID DXC = {0x73e22d93, 0xe6ce, 0x47f3, {0xb5, 0xbf, 0xf0, 0x66, 0x4f, 0x39, 0xc1, 0xb0}};
static const GUID COMPILER = {0x228b4687, 0x5a6a, 0x4730, {0x90, 0x0c, 0x97, 0x02, 0xb2, 0x20, 0x3f, 0x54}};
static const GUID RESULT = {0x58346cda, 0xdde7, 0x4497, {0x94, 0x61, 0x6f, 0x87, 0xaf, 0x5e, 0x06, 0x59}};

static HRESULT with_dxc(Create create, Source source, const char *entry, ID3DBlob **errors) {
    wchar_t wide[256];
    mbstowcs(wide, entry, ARRAYSIZE(wide));
    LPCWSTR flags[] = {L"-E", wide, L"-T", L"cs_6_0", L"-HV", L"2018", L"-no-warnings", L"-Ges"};
    Compiler *compiler;
    Result *result;
    HRESULT status = create(&DXC, &COMPILER, &compiler);
    if (SUCCEEDED(status)) status = compiler->methods->compile(compiler, &source, flags, ARRAYSIZE(flags), NULL, &RESULT, &result);
    if (FAILED(status)) return status;
    result->methods->status(result, &status);
    result->methods->errors(result, errors);
    // wgpu takes any message for a failure.
    return *errors && ID3D10Blob_GetBufferSize(*errors) > 1 ? E_FAIL : status;
}

int main(int count, char **arguments) {
    static char text[MOST_BYTES];
    HMODULE library = count == 4 ? LoadLibraryA(arguments[1]) : NULL;
    FILE *file = library ? fopen(arguments[2], "rb") : NULL;
    if (!file) return fprintf(stderr, "cannot load the compiler or the shader: %lu\n", GetLastError()), 2;
    Source source = {text, fread(text, 1, MOST_BYTES, file), UTF8};
    Create create = (Create)(void *)GetProcAddress(library, "DxcCreateInstance");
    pD3DCompile fxc = (pD3DCompile)(void *)GetProcAddress(library, "D3DCompile");
    ID3DBlob *code = NULL, *errors = NULL;
    clock_t started = clock();
    HRESULT status = create ? with_dxc(create, source, arguments[3], &errors)
                            : fxc(text, source.size, "kernel", NULL, NULL, arguments[3], "cs_5_1", D3DCOMPILE_ENABLE_STRICTNESS, 0, &code, &errors);
    if (SUCCEEDED(status)) return printf("%.2f\n", (double)(clock() - started) / CLOCKS_PER_SEC), 0;
    fprintf(stderr, "error %lx: %s\n", status, errors ? (char *)ID3D10Blob_GetBufferPointer(errors) : "");
    return 1;
}
