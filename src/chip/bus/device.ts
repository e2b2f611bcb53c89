/** What a user writes to put hardware of their own on the board. */
import type { Master } from '../../cpu/probe.ts';
import type { PortWidth } from '../config.ts';
import type { Drive, Level, PinName } from '../pins.ts';
import type { Transfer, TransferResult } from './cycle.ts';

export interface DeviceCycle {
  readonly address: number;
  /** From the device's `base`, or from the start of its chip select's block. */
  readonly offset: number;
  /** Always 1 on an 8-bit device. */
  readonly size: 1 | 2;
  readonly fc: number;
  /** RMC is asserted. */
  readonly locked: boolean;
  readonly master: Master;
}

export interface CycleReply {
  readonly value?: number;
  /** Ends the cycle with the device's own DSACK, unless a chip select ends it sooner. */
  readonly waitStates?: number;
  /** BERR, or BERR with HALT. */
  readonly end?: 'busError' | 'retry';
}

/** The board as a device sees it during one call. What it asks for happens, in order, when the call returns. */
export interface DevicePort {
  readonly clock: number;
  readonly seconds: number;
  level(pin: PinName): Level;
  drive(pin: PinName, drive: Drive): void;
  /** Calls `wake` after this much emulated time, in place of any earlier request. Null cancels. */
  wakeAfter(seconds: number | null): void;
  /** Takes the bus as an outside master, runs these transfers, and then calls `transferred`. */
  requestBus(transfers: readonly Transfer[]): void;
}

/**
 * With `base` and `size` a device answers those addresses, with `chipSelect` whatever that select covers, and with
 * all three only where both agree. With none it uses pins alone.
 */
export interface Device {
  readonly name: string;
  readonly chipSelect?: number;
  readonly base?: number;
  readonly size?: number;
  /** 16 unless given. */
  readonly width?: PortWidth;
  /** The pins that `pinChanged` hears of. */
  readonly watch?: readonly PinName[];

  read?(cycle: DeviceCycle, port: DevicePort): number | CycleReply;
  write?(cycle: DeviceCycle, value: number, port: DevicePort): CycleReply | void;
  /** A byte for a debugger's memory view. It must change nothing. */
  peek?(offset: number): number;

  /** The device has been attached, or the RESET pin is asserted. */
  reset?(port: DevicePort): void;
  wake?(port: DevicePort): void;
  pinChanged?(pin: PinName, level: Level, port: DevicePort): void;
  /** An IRQ pin is being acknowledged. Gives a vector number, AVEC, or nothing if the request is another's. */
  acknowledge?(level: number, port: DevicePort): number | 'autovector' | void;
  /** `BKPT #n` gets the opcode to run in its place. Any answer to the BKPT pin's cycle lets execution go on. */
  breakpoint?(number: number | 'pin', port: DevicePort): number | void;
  /** DACK in single-address DMA. With a value the device takes it; without, it gives one. */
  dmaAcknowledge?(channel: 1 | 2, value: number | undefined, port: DevicePort): number | void;
  /** The transfers of `requestBus` are done. They end early at a bus error. */
  transferred?(results: readonly TransferResult[], port: DevicePort): void;
}

export type DeviceAction =
  | { readonly kind: 'drive'; readonly pin: PinName; readonly drive: Drive }
  | { readonly kind: 'wake'; readonly seconds: number | null }
  | { readonly kind: 'requestBus'; readonly transfers: readonly Transfer[] };

/** All that one call of a device gave, as JSON-safe data. */
export interface DeviceReply {
  readonly answer: CycleReply | number | 'autovector' | null;
  readonly actions: readonly DeviceAction[];
}

/**
 * Every call of a device passes through here, in an order that depends only on the machine's state. To record,
 * keep what `call` gives. To replay, give the same replies in the same order and do not call it.
 */
export type DeviceSeam = (call: () => DeviceReply) => DeviceReply;
