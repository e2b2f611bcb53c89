/**
 * The whole machine in one file. All numbers are big-endian longs:
 *
 *     "MC68340S"  version  description length  memory length  description  memory  SHA-256 of all before
 *
 * The description is JSON, with the board and the chip's state. It and the memory are each deflated.
 */
import { createHash, randomUUID } from 'node:crypto';
import {
  closeSync,
  fsyncSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { constants, deflateSync, inflateSync } from 'node:zlib';
import type { Chip, ChipState } from '../../chip/chip.ts';
import { MAX_MEMORY } from '../../cpu/memory.ts';
import { UserError } from '../../errors.ts';
import { packLongs } from '../semihosting/guest.ts';
import { checkState } from './saved-state.ts';

const MAGIC = Buffer.from('MC68340S');
const VERSION = 1;
const HEADER_BYTES = MAGIC.length + 12;
const DIGEST_BYTES = 32;
/** Queued serial input is part of the chip's state. */
const MAX_DESCRIPTION_BYTES = 128 << 20;
const MAX_FILE_BYTES = MAX_MEMORY + 2 * MAX_DESCRIPTION_BYTES;

interface Snapshot {
  readonly state: ChipState;
  readonly memory: Uint8Array;
}

/** What must be the same for a snapshot to fit, under the words that a refusal uses. */
function describeBoard({ config }: Chip, devices: readonly string[]): Record<string, unknown> {
  const { clock, serial, timers, addressBits, pins, wires } = config;
  const memory = config.memory.map((each) => ({ ...each, name: undefined }));
  return JSON.parse(JSON.stringify({ memory, clock, serial, timers, addressBits, pins, wires, devices }));
}

function digest(bytes: Uint8Array): Buffer {
  return createHash('sha256').update(bytes).digest();
}

function encode(chip: Chip, devices: readonly string[]): Uint8Array {
  const description = deflateSync(
    JSON.stringify({ board: describeBoard(chip, devices), state: chip.save() }),
  );
  const memory = deflateSync(chip.memory.readBlock(0, chip.memory.size), { level: constants.Z_BEST_SPEED });
  const body = Buffer.concat([
    MAGIC,
    packLongs(VERSION, description.length, memory.length),
    description,
    memory,
  ]);
  return Buffer.concat([body, digest(body)]);
}

/** Throws a UserError that names `name` and the reason, unless the bytes are a whole snapshot of this board. */
function decode(bytes: Uint8Array, name: string, chip: Chip, devices: readonly string[]): Snapshot {
  const file = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const refuse = (reason: string): UserError => new UserError(`${name} ${reason}`);
  if (file.length === 0) throw refuse('is empty');
  if (!MAGIC.subarray(0, file.length).equals(file.subarray(0, MAGIC.length)))
    throw refuse('is not a snapshot');
  if (file.length < HEADER_BYTES) throw refuse('is cut short');
  const [version, descriptionBytes, memoryBytes] = [0, 4, 8].map((at) =>
    file.readUInt32BE(MAGIC.length + at),
  );
  if (version > VERSION) {
    throw refuse(`is a version ${version} snapshot, from a newer release. This one reads version ${VERSION}`);
  }
  const memoryAt = HEADER_BYTES + descriptionBytes;
  const digestAt = memoryAt + memoryBytes;
  if (file.length < digestAt + DIGEST_BYTES) throw refuse('is cut short');
  if (!digest(file.subarray(0, digestAt)).equals(file.subarray(digestAt))) {
    throw refuse('is damaged: its checksum does not match');
  }

  try {
    const text = inflateSync(file.subarray(HEADER_BYTES, memoryAt), {
      maxOutputLength: MAX_DESCRIPTION_BYTES,
    });
    const { board, state } = JSON.parse(text.toString());
    const ours = Object.entries(describeBoard(chip, devices));
    const differing = ours
      .filter(([key, value]) => !isDeepStrictEqual(board[key], value))
      .map(([key]) => key);
    if (differing.length > 0)
      throw refuse(`was saved from another board, which differs in: ${differing.join(', ')}`);
    const memory = inflateSync(file.subarray(memoryAt, digestAt), { maxOutputLength: chip.memory.size });
    if (memory.length !== chip.memory.size) throw new RangeError('The memory is too short');
    checkState(state, chip, devices.length);
    return { state, memory };
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw new UserError(`${name} is damaged: it does not hold a machine's state`, { cause: error });
  }
}

/** Leaves either the whole new file or whatever was there before. */
function writeAtomically(path: string, bytes: Uint8Array): void {
  const temporary = `${path}.${randomUUID().slice(0, 8)}.tmp`;
  let fd: number | undefined;
  try {
    fd = openSync(temporary, 'wx');
    try {
      writeFileSync(fd, bytes);
      fsyncSync(fd);
    } finally {
      closeSync(fd);
    }
    renameSync(temporary, path);
  } catch (error) {
    if (fd !== undefined) rmSync(temporary, { force: true });
    throw fileError('write', path, error);
  }
}

function fileError(verb: 'read' | 'write', path: string, error: unknown): UserError {
  const { code = '', message } = error as NodeJS.ErrnoException;
  const missing = verb === 'read' ? 'there is no such file' : 'its folder does not exist';
  const cause = { ENOENT: missing, EISDIR: 'it is a folder', EACCES: 'permission denied' }[code];
  return new UserError(`Cannot ${verb} ${path}: ${cause ?? message}`, { cause: error });
}

/** `devices` are the names of the attached devices. */
export function writeSnapshot(path: string, chip: Chip, devices: readonly string[]): void {
  writeAtomically(path, encode(chip, devices));
}

export function readSnapshot(path: string, chip: Chip, devices: readonly string[]): Snapshot {
  let bytes: Uint8Array | undefined;
  try {
    const stats = statSync(path);
    if (stats.isFile() && stats.size <= MAX_FILE_BYTES) bytes = readFileSync(path);
  } catch (error) {
    throw fileError('read', path, error);
  }
  if (!bytes) throw new UserError(`${path} is not a snapshot`);
  return decode(bytes, path, chip, devices);
}
