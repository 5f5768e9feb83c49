// The plainest kernel there is: `bench` measures the others against it.

@group(0) @binding(0) var<storage, read> original: array<vec4<f32>>;
@group(0) @binding(1) var<storage, read_write> duplicate: array<vec4<f32>>;

@compute @workgroup_size(256)
fn copy_vector(@builtin(global_invocation_id) id: vec3<u32>) {
    duplicate[id.x] = original[id.x];
}
