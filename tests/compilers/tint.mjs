// Gives a WGSL module to Tint, and makes a pipeline of one entry point on Dawn's null device.
//
//   node tint.mjs PATH/TO/webgpu/index.js kernel.wgsl ENTRY_POINT
import { readFileSync } from "node:fs";

const [library, file, entryPoint] = process.argv.slice(2);
const gpu = (await import(library)).create(["backend=null"]);
const adapter = await gpu.requestAdapter();
const device = await adapter.requestDevice({
  requiredFeatures: ["subgroups"],
  requiredLimits: { maxStorageBuffersPerShaderStage: adapter.limits.maxStorageBuffersPerShaderStage },
});
device.pushErrorScope("validation");
const module = device.createShaderModule({ code: readFileSync(file, "utf8") });
device.createComputePipeline({ layout: "auto", compute: { module, entryPoint } });
const error = await device.popErrorScope();
if (error) console.error(error.message);
process.exit(error ? 1 : 0);
