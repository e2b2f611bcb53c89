/**
 * Offers GDB one file, from memory. A target description cannot state a byte order, so a multi-architecture GDB
 * with no file of its own would take the host's. Loading this cures that, and brings the symbols if there are any.
 */
import { Errno, FileMode, packStatus } from '../../debug/index.ts';
import type { Feature } from '../feature.ts';
import { escapeBinary } from '../protocol/framing.ts';
import { slice, transferReply } from '../protocol/transfer.ts';
import type { Session } from '../session.ts';

const NAME = '/mc68340/firmware.elf';
const DESCRIPTOR = 1;
const READ_ONLY = 0;

/** A CPU32 executable with nothing in it but the table of its section names. */
function emptyElf(): Buffer {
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

const failure = (errno: number): string => `F-1,${errno.toString(16)}`;
const attachment = (data: Uint8Array): string => `F${data.length.toString(16)};${escapeBinary(data)}`;

export function execFileFeature({ target }: Session): Feature {
  let file: Uint8Array | undefined;

  function withFile(descriptor: number, reply: (file: Uint8Array) => string): string {
    return file && descriptor === DESCRIPTOR ? reply(file) : failure(Errno.EBADF);
  }

  return {
    supports: ['qXfer:exec-file:read+'],
    handlers: {
      'qXfer:exec-file:read': (request) => transferReply(NAME, request),
      'vFile:open': ({ name, flags }) => {
        if (name !== NAME) return failure(Errno.ENOENT);
        if (flags !== READ_ONLY) return failure(Errno.EROFS);
        const loaded = target.images.findLast(({ elf }) => elf);
        // GDB opens it a second time for symbols. Finding none, it would drop those of an earlier `symbol-file`.
        if (!loaded && file) return failure(Errno.ENOENT);
        file = loaded?.elf ?? emptyElf();
        return `F${DESCRIPTOR}`;
      },
      'vFile:pread': (request) => withFile(request.descriptor, (data) => attachment(slice(data, request))),
      'vFile:fstat': (descriptor) =>
        withFile(descriptor, ({ length: size }) =>
          attachment(
            packStatus({ mode: FileMode.REGULAR | 0o444, size, atimeMs: 0, mtimeMs: 0, ctimeMs: 0 }),
          ),
        ),
      // GDB opens the file several times over, so it stays open.
      'vFile:close': (descriptor) => withFile(descriptor, () => 'F0'),
    },
  };
}
