import { UserError } from '../../errors.ts';
import type { Context } from '../module.ts';
import { type Alarm, NEVER } from '../scheduler.ts';
import type { Transfer, TransferResult } from './cycle.ts';
import type {
  CycleReply,
  Device,
  DeviceAction,
  DeviceCycle,
  DevicePort,
  DeviceReply,
  DeviceSeam,
} from './device.ts';
import { ADDRESS_SPACE } from './span.ts';

/** When each device is next woken, in seconds. */
export type DevicesState = readonly (number | null)[];

type Answer = DeviceReply['answer'];

/** The first answer to a cycle that every device sees. */
interface Claim<Value> {
  readonly name: string;
  readonly value: Value;
}

function check({ name, chipSelect, base, size, width = 16 }: Device): void {
  const refuse = (problem: string): never => {
    throw new UserError(`Device "${name}": ${problem}`);
  };
  if (chipSelect !== undefined && ![0, 1, 2, 3].includes(chipSelect))
    refuse('chipSelect must be 0, 1, 2 or 3');
  if (width !== 8 && width !== 16) refuse('width must be 8 or 16');
  if (base === undefined && size === undefined) return;
  if (base === undefined || size === undefined) return refuse('give both base and size, or neither');
  if (base !== base >>> 0 || !Number.isInteger(size) || size < 1 || base + size > ADDRESS_SPACE) {
    refuse('base and size must be whole numbers that lie within the 32-bit address space');
  }
  // The two bytes of a word always go to the same place.
  if (base % 2 || size % 2) refuse('base and size must be even; tell the bytes apart by their offset');
}

/** Only the known fields are kept, so that a reply is plain data whatever the device returned. */
function plainReply(reply: number | CycleReply | void): CycleReply {
  if (typeof reply === 'number') return { value: reply >>> 0 };
  const { value, waitStates, end } = reply ?? {};
  return {
    ...(value !== undefined && { value: value >>> 0 }),
    ...(waitStates !== undefined && { waitStates: Math.max(0, waitStates | 0) }),
    ...(end !== undefined && { end }),
  };
}

function plainNumber(answer: unknown): number | null {
  return typeof answer === 'number' ? answer >>> 0 : null;
}

/** The user's devices. Each call of one goes through `ask`, and so through the seam. */
export class Devices {
  readonly all: Device[] = [];
  seam: DeviceSeam = (call) => call();
  private wakes: DevicesState = [];
  private readonly alarms: Alarm[] = [];

  constructor(
    private readonly context: Context,
    private readonly requestBus: (transfers: readonly Transfer[], device: number) => void,
  ) {}

  attach(device: Device): void {
    check(device);
    const { pins, scheduler } = this.context;
    const watched = (device.watch ?? []).map((name) => ({ name, pin: pins.get(name) }));
    const index = this.all.push(device) - 1;
    this.alarms.push(
      scheduler.alarm(() => {
        this.wakeAt(index, null);
        this.tell(device, (port) => device.wake?.(port));
      }),
    );
    for (const { name, pin } of watched) {
      pin.watch((level) => this.tell(device, (port) => device.pinChanged?.(name, level, port)));
    }
    this.resetOne(device);
  }

  reset(): void {
    for (const device of this.all) this.resetOne(device);
  }

  /** A write if there is a value. */
  cycle(device: Device, cycle: DeviceCycle, value: number | undefined): CycleReply {
    const answer = this.ask(device, (port) =>
      plainReply(value === undefined ? device.read?.(cycle, port) : device.write?.(cycle, value, port)),
    );
    return answer !== null && typeof answer === 'object' ? answer : {};
  }

  acknowledge(level: number): Claim<number | 'autovector'> | undefined {
    for (const device of this.all) {
      if (!device.acknowledge) continue;
      const value = this.ask(device, (port) => {
        const answer = device.acknowledge?.(level, port);
        return answer === 'autovector' ? answer : plainNumber(answer);
      });
      if (typeof value === 'number' || value === 'autovector') return { name: device.name, value };
    }
    return undefined;
  }

  breakpoint(number: number | 'pin'): Claim<number> | undefined {
    return this.firstNumber('breakpoint', (device, port) => device.breakpoint?.(number, port));
  }

  dmaAcknowledge(channel: 1 | 2, value: number | undefined): number | undefined {
    return this.firstNumber('dmaAcknowledge', (device, port) => device.dmaAcknowledge?.(channel, value, port))
      ?.value;
  }

  /** A snapshot may name a device that this machine lacks. */
  transferred(index: number, results: readonly TransferResult[]): void {
    const device = this.all.at(index);
    if (device) this.tell(device, (port) => device.transferred?.(results, port));
  }

  schedule(): void {
    this.alarms.forEach((alarm, index) => {
      const seconds = this.wakes[index] ?? null;
      alarm.set(seconds === null ? NEVER : this.context.time.clockAt(seconds));
    });
  }

  save(): DevicesState {
    return this.wakes;
  }

  restore(state: DevicesState): void {
    this.wakes = state;
    this.schedule();
  }

  private resetOne(device: Device): void {
    if (device.reset) this.tell(device, (port) => device.reset?.(port));
  }

  private firstNumber(
    method: keyof Device,
    call: (device: Device, port: DevicePort) => unknown,
  ): Claim<number> | undefined {
    for (const device of this.all) {
      if (!device[method]) continue;
      const value = this.ask(device, (port) => plainNumber(call(device, port)));
      if (typeof value === 'number') return { name: device.name, value };
    }
    return undefined;
  }

  private tell(device: Device, call: (port: DevicePort) => void): void {
    this.ask(device, (port) => {
      call(port);
      return null;
    });
  }

  private ask(device: Device, call: (port: DevicePort) => Answer): Answer {
    const { answer, actions } = this.seam(() => this.collect(device, call));
    for (const action of actions) this.perform(this.all.indexOf(device), action);
    return answer;
  }

  private collect(device: Device, call: (port: DevicePort) => Answer): DeviceReply {
    const { pins, scheduler, seconds } = this.context;
    const actions: DeviceAction[] = [];
    let open = true;
    const add = (action: DeviceAction): void => {
      if (!open)
        throw new UserError(`Device "${device.name}" used its port after the call that gave it returned`);
      actions.push(action);
    };
    const answer = call({
      clock: scheduler.now,
      seconds,
      level: (pin) => pins.get(pin).level,
      drive: (pin, drive) => add({ kind: 'drive', pin, drive: drive === null ? null : drive ? 1 : 0 }),
      wakeAfter: (after) => add({ kind: 'wake', seconds: Number.isFinite(after) ? after : null }),
      requestBus: (transfers) => add({ kind: 'requestBus', transfers: transfers.map((one) => ({ ...one })) }),
    });
    open = false;
    return { answer, actions };
  }

  private perform(index: number, action: DeviceAction): void {
    const { pins, time, scheduler, seconds } = this.context;
    if (action.kind === 'drive') pins.get(action.pin).drive(action.drive);
    else if (action.kind === 'requestBus') this.requestBus(action.transfers, index);
    else if (action.seconds === null) this.wakeAt(index, null);
    // At least a clock later, or a device could keep time from passing.
    else this.wakeAt(index, Math.max(seconds + action.seconds, time.secondsAt(scheduler.now + 1)));
  }

  private wakeAt(index: number, seconds: number | null): void {
    this.restore(this.all.map((_, other) => (other === index ? seconds : (this.wakes[other] ?? null))));
  }
}
