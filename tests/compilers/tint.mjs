// Gives a WGSL module to Tint, on Dawn's null device.
//
//   node tint.mjs PATH/TO/webgpu/index.js kernel.wgsl
import { readFileSync } from "node:fs";

const [library, file] = process.argv.slice(2);
const gpu = (await import(library)).create(["backend=null"]);
const adapter = await gpu.requestAdapter();
const device = await adapter.requestDevice({ requiredFeatures: ["subgroups"] });
device.pushErrorScope("validation");
device.createShaderModule({ code: readFileSync(file, "utf8") });
const error = await device.popErrorScope();
if (error) console.error(error.message);
process.exit(error ? 1 : 0);
