/** The library, which docs/library.md describes. Whatever is exported here must keep working. */
export { SystemRegister } from './bdm/opcodes.ts';
export type { BdmPins } from './bdm/pins.ts';
export type { CycleReply, Device, DeviceCycle, DevicePort } from './chip/bus/device.ts';
export type { PinName } from './chip/pins.ts';
export type { Stop } from './debug/stop.ts';
export { UserError } from './errors.ts';
export { createMachine, type Machine, type MachineOptions } from './library/machine.ts';
export type { Terminal } from './library/terminal.ts';
