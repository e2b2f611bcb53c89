/** A CPU32 executable with nothing in it but the table of its section names. */
export function emptyElf(): Buffer {
  const [headerSize, sectionSize] = [52, 40];
  const names = '\0.shstrtab\0\0';
  const sections = headerSize + names.length;
  const file = Buffer.alloc(sections + 2 * sectionSize);
  file.write('\x7fELF\x01\x02\x01', 'latin1'); // 32 bits, big-endian, version 1
  file.writeUInt16BE(2, 16); // e_type: ET_EXEC
  file.writeUInt16BE(4, 18); // e_machine: EM_68K
  file.writeUInt32BE(1, 20); // e_version
  file.writeUInt32BE(sections, 32); // e_shoff
  file.writeUInt32BE(0x00810000, 36); // e_flags: EF_M68K_CPU32
  file.writeUInt16BE(headerSize, 40); // e_ehsize
  file.writeUInt16BE(sectionSize, 46); // e_shentsize
  file.writeUInt16BE(2, 48); // e_shnum
  file.writeUInt16BE(1, 50); // e_shstrndx
  file.write(names, headerSize, 'latin1');
  const table = sections + sectionSize;
  file.writeUInt32BE(1, table); // sh_name
  file.writeUInt32BE(3, table + 4); // sh_type: SHT_STRTAB
  file.writeUInt32BE(headerSize, table + 16); // sh_offset
  file.writeUInt32BE(names.length, table + 20); // sh_size
  return file;
}
