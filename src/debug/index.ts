/** All that the layers above need of the debugger and of the machine beneath it. */
export type { BusCycle } from '../chip/bus/cycle.ts';
export { SUPERVISOR_DATA } from '../cpu/bus.ts';
export { Vector } from '../cpu/exception.ts';
export type { Operator, Qualifier } from '../cpu/qualifier.ts';
export { BdmConsole } from './bdm-console.ts';
export { Debugger, type DebuggerOptions } from './debugger.ts';
export { Folder } from './folder.ts';
export type { Channel } from './inputs.ts';
export { place } from './insight/scene.ts';
export { svdText } from './insight/svd.ts';
export * from './insight/views.ts';
export { describeStop, explainStop, formatExplanation } from './insight/why.ts';
export { VECTOR_NAMES } from './insight/wording.ts';
export type { Motion, Speed } from './motion.ts';
export type { CatchOptions, Phase, Removable } from './points.ts';
export { type RegisterInfo, type RegisterName, REGISTERS, STATUS_FIELDS } from './registers.ts';
export {
  Errno,
  type FileCall,
  type FileHost,
  type FileReply,
  type GuestString,
  STDERR,
  STDIN,
} from './semihosting/calls.ts';
export { FileMode, packStatus } from './semihosting/guest.ts';
export type { Stop } from './stop.ts';
