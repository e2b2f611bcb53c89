import { inflateSync } from 'node:zlib';
import { UserError } from '../errors.ts';
import { Cursor, stringAt } from './cursor.ts';
import { MAX_IMAGE_BYTES, type SegmentBuilder } from './segments.ts';
import type { ImageSymbol } from './symbols.ts';

const MAGIC = [0x7f, 0x45, 0x4c, 0x46];
const HEADER_BYTES = 52;
const PROGRAM_HEADER_BYTES = 32;
const SECTION_HEADER_BYTES = 40;
const SYMBOL_BYTES = 16;
const COMPRESSION_HEADER_BYTES = 12;
/** Every section is looked up among the program headers, so their number is bounded. */
const MAX_PROGRAM_HEADERS = 1024;
/** Names may share their bytes in the file, so its size does not bound theirs. */
const MAX_SYMBOLS = 250_000;

const ELFCLASS32 = 1;
const ELFDATA2MSB = 2;
const ET_REL = 1;
const EM_68K = 4;
const EF_M68K_CF_ISA_MASK = 0x0f;
const PT_LOAD = 1;
const SHT_NULL = 0;
const SHT_SYMTAB = 2;
const SHT_STRTAB = 3;
const SHT_NOBITS = 8;
const SHF_ALLOC = 0x2;
const SHF_COMPRESSED = 0x800;
const SHN_UNDEF = 0;
const SHN_ABS = 0xfff1;
const STB_LOCAL = 0;

/** By STT_NOTYPE, STT_OBJECT and STT_FUNC. */
const SYMBOL_KINDS = ['label', 'object', 'function'] as const;

const MACHINES: Readonly<Record<number, string>> = {
  3: 'x86',
  8: 'MIPS',
  20: 'PowerPC',
  40: 'ARM',
  62: 'x86-64',
  83: 'AVR',
  183: 'AArch64',
  243: 'RISC-V',
};

interface Load {
  readonly offset: number;
  readonly virtual: number;
  readonly physical: number;
  readonly size: number;
}

interface Section {
  readonly name: number;
  readonly type: number;
  readonly flags: number;
  readonly address: number;
  readonly offset: number;
  readonly size: number;
  readonly link: number;
}

export function isElf(bytes: Uint8Array): boolean {
  return MAGIC.every((byte, index) => bytes[index] === byte);
}

function hasContents({ type }: Section): boolean {
  return type !== SHT_NULL && type !== SHT_NOBITS;
}

/** A linked 32-bit big-endian m68k ELF file. The constructor checks that all its parts lie within it. */
export class ElfFile {
  private readonly bytes: Uint8Array;
  private readonly name: string;
  private readonly entry: number;
  private readonly flags: number;
  /** Where the file header and the program headers end. */
  private readonly headersEnd: number;
  private readonly loads: Load[];
  private readonly sections: Section[];
  private readonly sectionNames: Uint8Array;

  constructor(bytes: Uint8Array, name: string) {
    this.bytes = bytes;
    this.name = name;
    const header = new Cursor(this.slice(0, HEADER_BYTES));
    this.checkIdentity(header);
    this.entry = header.u32();
    const [programOffset, sectionOffset] = [header.u32(), header.u32()];
    this.flags = header.u32();
    header.skip(2);
    const [programSize, programCount] = [header.u16(), header.u16()];
    const [sectionSize, sectionCount, namesIndex] = [header.u16(), header.u16(), header.u16()];

    if (programCount > MAX_PROGRAM_HEADERS) {
      throw new UserError(
        `${name} has ${programCount} program headers, and the limit is ${MAX_PROGRAM_HEADERS}`,
      );
    }
    this.headersEnd = HEADER_BYTES + (programOffset === HEADER_BYTES ? programSize * programCount : 0);
    this.loads = this.table(programOffset, programCount, programSize, PROGRAM_HEADER_BYTES)
      .filter((row) => row.u32() === PT_LOAD)
      .map((row) => ({ offset: row.u32(), virtual: row.u32(), physical: row.u32(), size: row.u32() }))
      .filter((load) => load.size > 0);
    this.sections = this.table(sectionOffset, sectionCount, sectionSize, SECTION_HEADER_BYTES).map((row) => ({
      name: row.u32(),
      type: row.u32(),
      flags: row.u32(),
      address: row.u32(),
      offset: row.u32(),
      size: row.u32(),
      link: row.u32(),
    }));
    // Converting its line ends moves the table, and what then lies in its place can pass every other check.
    if (sectionCount > 0 && namesIndex !== SHN_UNDEF && this.sections[namesIndex]?.type !== SHT_STRTAB)
      throw this.damaged('its section table is garbled. Was it copied as text?');
    for (const section of this.sections) this.contents(section);
    this.sectionNames = this.contents(this.sections[namesIndex]);
  }

  /**
   * Adds what GDB's `load` would write, and gives the entry point. That means sections rather than segments,
   * whose padding and copy of the file header often lie on top of the vector table.
   */
  load(builder: SegmentBuilder): number {
    if (this.flags & EF_M68K_CF_ISA_MASK)
      builder.warn('this was built for ColdFire. Build it with -mcpu=cpu32');
    // Some linkers leave every physical address 0.
    const placed = this.loads.some((load) => load.physical !== 0);
    const addressOf = (load: Load, offset: number): number =>
      (placed ? load.physical : load.virtual) + offset - load.offset;

    if (this.sections.length === 0) {
      for (const load of this.loads) {
        const skipped = load.offset === 0 ? this.headersEnd : 0;
        builder.add(
          addressOf(load, load.offset + skipped),
          this.slice(load.offset, load.size).subarray(skipped),
        );
      }
    }
    for (const section of this.sections) {
      if (!(section.flags & SHF_ALLOC)) continue;
      const { offset, size } = section;
      const load = this.loads.find(
        (each) => offset >= each.offset && offset + size <= each.offset + each.size,
      );
      builder.add(load ? addressOf(load, offset) : section.address, this.contents(section));
    }
    return this.entry;
  }

  symbols(): ImageSymbol[] {
    const table = this.sections.find((section) => section.type === SHT_SYMTAB);
    if (!table) return [];
    const names = this.contents(this.sections[table.link]);
    const symbols: ImageSymbol[] = [];
    const rows = new Cursor(this.contents(table).subarray(0, MAX_SYMBOLS * SYMBOL_BYTES));
    while (rows.left >= SYMBOL_BYTES) {
      const [name, address, size] = [stringAt(names, rows.u32()), rows.u32(), rows.u32()];
      const [info, , index] = [rows.u8(), rows.u8(), rows.u16()];
      const kind = index === SHN_ABS && (info & 0xf) === 0 ? 'constant' : SYMBOL_KINDS[info & 0xf];
      if (!name || !kind || index === SHN_UNDEF) continue;
      const section = this.sections[index];
      const toSectionEnd = section ? Math.max(0, section.address + section.size - address) : 0;
      symbols.push({
        name,
        address,
        size,
        kind,
        global: info >> 4 !== STB_LOCAL,
        reach: size || toSectionEnd,
      });
    }
    return symbols;
  }

  /** A section's contents, unpacked. Empty if it is absent or cannot be unpacked. */
  section(name: string): Uint8Array {
    const section = this.sections.find((each) => stringAt(this.sectionNames, each.name) === name);
    const contents = this.contents(section);
    if (!section || !(section.flags & SHF_COMPRESSED)) return contents;
    try {
      return inflateSync(contents.subarray(COMPRESSION_HEADER_BYTES), { maxOutputLength: MAX_IMAGE_BYTES });
    } catch {
      return new Uint8Array(0);
    }
  }

  private checkIdentity(header: Cursor): void {
    header.skip(MAGIC.length);
    const [width, order] = [header.u8(), header.u8()];
    header.skip(10);
    const half = (): number => (order === ELFDATA2MSB ? header.u16() : header.u8() | (header.u8() << 8));
    const [type, machine] = [half(), half()];
    header.skip(4);
    if (machine !== EM_68K) {
      const other = MACHINES[machine] ?? `machine type ${machine}`;
      throw new UserError(
        `${this.name} is an ELF file for ${other}, not for m68k. Build it with an m68k compiler`,
      );
    }
    if (width !== ELFCLASS32 || order !== ELFDATA2MSB) throw this.damaged('it is not 32-bit and big-endian');
    if (type === ET_REL) throw new UserError(`${this.name} is an object file. Link it first`);
  }

  private table(offset: number, count: number, rowBytes: number, least: number): Cursor[] {
    if (count === 0) return [];
    if (rowBytes < least) throw this.damaged('its headers are too small');
    const rows = new Cursor(this.slice(offset, count * rowBytes));
    return Array.from({ length: count }, () => rows.take(rowBytes));
  }

  private contents(section: Section | undefined): Uint8Array {
    return section?.size && hasContents(section)
      ? this.slice(section.offset, section.size)
      : new Uint8Array(0);
  }

  private slice(offset: number, size: number): Uint8Array {
    const { bytes } = this;
    if (offset + size <= bytes.length) return bytes.subarray(offset, offset + size);
    throw new UserError(
      `${this.name} is cut short: the ELF file needs at least ${offset + size} bytes but has ${bytes.length}`,
    );
  }

  private damaged(reason: string): UserError {
    return new UserError(`${this.name} is a damaged ELF file: ${reason}`);
  }
}
