import { BUS_ERROR, CPU_SPACE, NEEDS_CYCLE } from '../../cpu/bus.ts';
import { hex } from '../../hex.ts';
import type { Binding, RegisterFile } from '../module.ts';
import { fieldMask, MCR, type Register } from '../registers.ts';
import { IACK_SPACE } from './cycle.ts';

export const BLOCK_SIZE = 0x1000;

/** MBAR's address in CPU space, and its bits. */
export const MBAR_ADDRESS = 0x3ff00;
export const MBAR = { BA: 0xfffff000, AS: 0x3fe, V: 1 } as const;
/** FC3 and FC2. AS8 stands for all the function codes that have the first. */
const DMA_SPACE = 8;
const SUPERVISOR = 4;

/** One byte of the block, as a read or a write finds it. */
interface Slot {
  readonly file: RegisterFile;
  /** Undefined for a reserved location, which reads 0 and ignores writes. */
  readonly register: Register | undefined;
  readonly binding: Binding;
  /** Where the byte lies in its register. */
  readonly shift: number;
  readonly writable: number;
  readonly clearedByOne: number;
  /** The bits of MCR that bar supervisor mode and user mode. -1 always does. */
  readonly barsSupervisor: number;
  readonly barsUser: number;
}

const RESERVED: Binding = { get: () => 0 };

function makeSlot(file: RegisterFile, register: Register | undefined, shift: number): Slot {
  const barsSupervisor = register?.offset === 0 ? 0 : MCR.STP;
  const clearedByOne = register ? fieldMask(register, 'write-1-to-clear') : 0;
  return {
    file,
    register,
    binding: register ? file.bindings[register.name] : RESERVED,
    shift,
    writable: register ? fieldMask(register, undefined) | clearedByOne : 0,
    clearedByOne,
    barsSupervisor,
    barsUser: register?.supervisor ? -1 : barsSupervisor | MCR.SUPV,
  };
}

function barred(slot: Slot, fc: number): boolean {
  const bars = fc & SUPERVISOR ? slot.barsSupervisor : slot.barsUser;
  return bars === -1 || (slot.file.mcr & bars) !== 0;
}

function writeBits({ binding, writable, clearedByOne }: Slot, lanes: number, bits: number): void {
  const kept = writable & ~lanes & ~clearedByOne;
  binding.set?.(((kept === 0 ? 0 : binding.get() & kept) | (bits & lanes & writable)) >>> 0);
}

/**
 * MBAR and the 4 KiB of module registers that it places, decoded from the modules' tables. A word that covers two
 * byte registers reaches both, the lower address first.
 */
export class RegisterBlock {
  base = 0;
  /** Whether the register that `poll` last read is a steady one. */
  steady = false;
  private value = 0;
  /** A bit for each function code that sees the block. */
  private spaces = 0;
  private readonly readers = new Array<Slot | undefined>(BLOCK_SIZE).fill(undefined);
  private readonly writers = new Array<Slot | undefined>(BLOCK_SIZE).fill(undefined);

  constructor(private readonly remap: () => void) {}

  get mbar(): number {
    return this.value;
  }

  set mbar(value: number) {
    const mbar = (value & (MBAR.BA | MBAR.AS | MBAR.V)) >>> 0;
    if (mbar === this.value) return;
    this.value = mbar;
    this.base = (mbar & MBAR.BA) >>> 0;
    const shown = mbar & MBAR.V ? (~mbar & MBAR.AS) >>> 1 : 0;
    this.spaces = (shown & 0xff) | (shown >>> DMA_SPACE ? 0xff00 : 0);
    this.remap();
  }

  visible(fc: number): boolean {
    return ((this.spaces >>> fc) & 1) !== 0;
  }

  holds(address: number, fc: number): boolean {
    if ((address ^ this.base) & MBAR.BA || !this.visible(fc)) return false;
    return fc !== CPU_SPACE || address < IACK_SPACE;
  }

  decode(files: readonly RegisterFile[]): void {
    for (const file of files) {
      const { offset, size, registers } = file.table;
      const reserved = makeSlot(file, undefined, 0);
      this.readers.fill(reserved, offset, offset + size);
      this.writers.fill(reserved, offset, offset + size);
      for (const register of registers) {
        for (let byte = 0; byte < register.size; byte++) {
          const at = offset + register.offset + byte;
          const slot = makeSlot(file, register, 8 * (register.size - 1 - byte));
          // A location with only one of the two sides still has that register's privilege on the other.
          const blank = { ...slot, binding: RESERVED };
          if (register.access !== 'write-only') this.readers[at] = slot;
          else if (this.readers[at] === reserved) this.readers[at] = blank;
          if (register.access !== 'read-only') this.writers[at] = slot;
          else if (this.writers[at] === reserved) this.writers[at] = blank;
        }
      }
    }
  }

  /** The byte that a read would give. */
  peek(offset: number): number {
    const slot = this.readers[offset];
    return slot ? (slot.binding.get() >>> slot.shift) & 0xff : 0;
  }

  /** A read, unless it would fault or change something. */
  poll(offset: number, size: 1 | 2, fc: number): number {
    const slot = this.readers[offset];
    if (!slot || slot.binding.afterRead || barred(slot, fc)) return NEEDS_CYCLE;
    this.steady = slot.binding.steady?.() ?? false;
    if (size === 1) return (slot.binding.get() >>> slot.shift) & 0xff;
    return slot.shift === 0 ? NEEDS_CYCLE : (slot.binding.get() >>> (slot.shift - 8)) & 0xffff;
  }

  read(offset: number, size: 1 | 2, fc: number): number {
    const slot = this.readers[offset];
    if (!slot || this.refuses(this.readers, offset, size, fc)) return BUS_ERROR;
    const value = slot.binding.get();
    slot.binding.afterRead?.();
    if (size === 1) return (value >>> slot.shift) & 0xff;
    if (slot.shift > 0) return (value >>> (slot.shift - 8)) & 0xffff;
    return ((value & 0xff) << 8) | this.read(offset + 1, 1, fc);
  }

  write(offset: number, size: 1 | 2, fc: number, value: number): boolean {
    const slot = this.writers[offset];
    if (!slot || this.refuses(this.writers, offset, size, fc)) return false;
    if (size === 1) writeBits(slot, 0xff << slot.shift, value << slot.shift);
    else if (slot.shift > 0) writeBits(slot, 0xffff << (slot.shift - 8), value << (slot.shift - 8));
    else {
      const low = this.writers[offset + 1];
      writeBits(slot, 0xff, value >>> 8);
      if (low) writeBits(low, 0xff, value);
    }
    return true;
  }

  /** Such as "serial SRA". */
  nameAt(offset: number, write: boolean): string {
    const slot = (write ? this.writers : this.readers)[offset];
    return slot ? `${slot.file.table.name} ${slot.register?.name ?? 'reserved location'}` : '';
  }

  /** Completes "read of" or "write to", for an access that was refused. */
  explain(offset: number, size: 1 | 2, fc: number, write: boolean): string {
    const slots = write ? this.writers : this.readers;
    const first = slots[offset];
    const at = first && size === 2 && !barred(first, fc) ? offset + 1 : offset;
    const slot = slots[at];
    if (!slot) return `offset ${hex(at, 3)} from MBAR, where there is no module`;
    const name = this.nameAt(at, write);
    if (slot.file.mcr & slot.barsSupervisor) return `${name} while STP in its MCR stops the module`;
    if (slot.register?.supervisor) return `${name} in user mode, and it is a supervisor register`;
    return `${name} in user mode, while SUPV in its MCR is set`;
  }

  private refuses(slots: readonly (Slot | undefined)[], offset: number, size: 1 | 2, fc: number): boolean {
    const first = slots[offset];
    const last = slots[offset + size - 1];
    return !first || !last || barred(first, fc) || (size === 2 && barred(last, fc));
  }
}
