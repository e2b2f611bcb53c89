import { setImmediate as breathe } from 'node:timers/promises';
import { hexDigits } from '../../hex.ts';
import { overlaps, type Segment } from '../../image/image.ts';
import { FAILED, type Feature, NO_MEMORY, OK, type Reply } from '../feature.ts';
import { escapeBinary, PACKET_SIZE, toHex } from '../protocol/framing.ts';
import type { Range } from '../protocol/packets.ts';
import { MAX_REPLY_BYTES } from '../protocol/transfer.ts';
import type { Session } from '../session.ts';

/** How much a checksum or a search covers before the server looks up. */
const STRIDE = 1 << 20;
const READ_AHEAD_FROM = PACKET_SIZE / 4;
const ERASED = 0xff;
/** A write up to this long is taken for an assignment or a patch. */
const MAX_PATCH = 16;

const CRC_POLYNOMIAL = 0x04c11db7;
const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 24;
  for (let bit = 0; bit < 8; bit++) crc = crc < 0 ? (crc << 1) ^ CRC_POLYNOMIAL : crc << 1;
  return crc;
});

/** GDB's CRC-32, which unlike zlib's takes the high bit first. */
function updateCrc(crc: number, bytes: Uint8Array): number {
  for (let i = 0; i < bytes.length; i++) crc = (crc << 8) ^ CRC_TABLE[(crc >>> 24) ^ bytes[i]];
  return crc;
}

export function memoryFeature(session: Session): Feature {
  const { target, tracer, server, execution } = session;

  function peek(address: number, length: number): Uint8Array {
    return tracer.selected ? tracer.peek(address, length) : target.readMemory(address, length);
  }

  /** A reply may be short: GDB asks again for the rest. */
  function read({ address, length }: Range, most: number, encode: (data: Uint8Array) => string): Reply {
    const data = peek(address, Math.min(length, most));
    return data.length === 0 && length > 0 ? NO_MEMORY : encode(data);
  }

  let ahead: (Range & { readonly edition: string; readonly reply: Reply }) | undefined;
  const edition = (): string => `${target.clock} ${target.revision}`;

  /** GDB reads a large block as a run of full packets and is slow over each, so the next is got ready meanwhile. */
  function readHex(range: Range): Reply {
    const { address, length } = range;
    const ready = ahead?.address === address && ahead.length === length && ahead.edition === edition();
    const reply = ready && !tracer.selected ? ahead!.reply : read(range, PACKET_SIZE / 2, toHex);
    ahead = undefined;
    if (length >= READ_AHEAD_FROM && length <= PACKET_SIZE / 2 && address + 2 * length <= 2 ** 32) {
      setImmediate(() => {
        const next = { address: address + length, length };
        if (tracer.selected) return;
        ahead = { ...next, edition: edition(), reply: read(next, length, toHex) };
        if (ahead.reply) session.link.prepare(ahead.reply);
      });
    }
    return reply;
  }

  function write({ address, data }: Segment): Reply {
    if (tracer.selected) return FAILED;
    if (data.length === 0) return OK;
    execution.reclaim();
    return target.writeMemory(address, data, true) ? OK : NO_MEMORY;
  }

  /** No packet announces a `load`, so a different program is known by what it overwrites. */
  function download(block: Segment): Reply {
    // The write itself may make the debugger replace or drop an image.
    const { images } = target;
    const reply = write(block);
    // While the target runs, GDB writes only the results of File-I/O.
    if (reply === OK && block.data.length > MAX_PATCH && !target.running) {
      session.cachedPc.loaded(block);
      server.downloaded ||= images
        .flatMap((image) => overlaps(image, block.address, block.data))
        .some(({ same }) => !same);
    }
    return reply;
  }

  /** Shows `visit` the range piece by piece, each reaching `overlap` bytes into the next, until it has a reply. */
  function scan(
    range: Range,
    overlap: number,
    visit: (bytes: Uint8Array, at: number) => Reply,
  ): Promise<Reply> {
    return session.cancellable(async (signal) => {
      for (let done = 0; done < range.length; done += STRIDE) {
        if (done > 0) await breathe();
        if (signal.aborted) return FAILED;
        const length = Math.min(range.length - done, STRIDE + overlap);
        if (range.address + done >= 2 ** 32) return NO_MEMORY;
        const bytes = peek(range.address + done, length);
        const reply = visit(bytes, range.address + done);
        if (reply !== undefined) return reply;
        if (bytes.length < length) return NO_MEMORY;
      }
      return undefined;
    });
  }

  return {
    supports: ['binary-upload+'],
    handlers: {
      m: readHex,
      x: (range) => read(range, MAX_REPLY_BYTES, (data) => `b${escapeBinary(data)}`),
      M: download,
      X: download,
      vFlashWrite: download,
      vFlashErase: ({ address, length }) => {
        const flash = target.regions.filter(({ type }) => type !== 'ram');
        const covered = flash.map(
          ({ base, size }) => Math.min(base + size, address + length) - Math.max(base, address),
        );
        if (covered.reduce((sum, bytes) => sum + Math.max(bytes, 0), 0) < length) return NO_MEMORY;
        return write({ address, data: new Uint8Array(length).fill(ERASED) });
      },
      vFlashDone: () => OK,
      qCRC: async (range) => {
        let crc = -1;
        const failure = await scan(range, 0, (bytes) => void (crc = updateCrc(crc, bytes)));
        return failure ?? `C${hexDigits(crc)}`;
      },
      'qSearch:memory': async ({ pattern, ...range }) => {
        const found = await scan(range, pattern.length, (bytes, at) => {
          const index = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).indexOf(pattern);
          return index < 0 ? undefined : `1,${hexDigits(at + index)}`;
        });
        return found ?? '0';
      },
    },
  };
}
