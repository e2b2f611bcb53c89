/**
 * Offers GDB one file, from memory. A target description cannot state a byte order, so a multi-architecture GDB
 * with no file of its own would take the host's. Loading this cures that, and brings the symbols if there are any.
 */
import { Errno, FileMode, packStatus } from '../../debug/index.ts';
import { emptyElf } from '../../image/empty-elf.ts';
import type { Feature } from '../feature.ts';
import { escapeBinary } from '../protocol/framing.ts';
import { slice, transferReply } from '../protocol/transfer.ts';
import type { Session } from '../session.ts';

const NAME = '/mc68340/firmware.elf';
const DESCRIPTOR = 1;
const READ_ONLY = 0;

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
