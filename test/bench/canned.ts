/**
 * `canned.ts PORT FILE ADDRESS`: a server that does no work, having framed its replies for that file before it listens.
 * The time that GDB takes to read the file from it is the least that any server could take.
 */
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { frame, FrameReader, PACKET_SIZE } from '../../src/gdb/protocol/framing.ts';

const [port, file, address] = process.argv.slice(2);
const block = readFileSync(file);
const CORE_REGISTERS = 18;

function memory(at: number, length: number): string {
  const offset = at - Number(address);
  return offset < 0 ? '00'.repeat(length) : block.toString('hex', offset, offset + length);
}

function answer(request: string): string {
  if (request.startsWith('qSupported')) return `PacketSize=${PACKET_SIZE.toString(16)};QStartNoAckMode+`;
  if (request === '?') return 'S05';
  if (request === 'g') return '00000000'.repeat(CORE_REGISTERS);
  const [at, length] = request
    .slice(1)
    .split(',')
    .map((digits) => parseInt(digits, 16));
  if (request[0] === 'm') return memory(at, length);
  return /^(QStartNoAckMode|[DGM])/.test(request) ? 'OK' : '';
}

const ready = new Map<string, Buffer>();
for (let offset = 0; offset < block.length; offset += PACKET_SIZE / 2) {
  const request = `m${(Number(address) + offset).toString(16)},${(PACKET_SIZE / 2).toString(16)}`;
  ready.set(request, frame(answer(request)));
}

createServer({ noDelay: true }, (socket) => {
  const reader = new FrameReader();
  let acknowledging = true;
  socket.on('error', () => {});
  socket.on('data', (chunk: Buffer) => {
    for (const received of reader.read(chunk)) {
      if (received.kind !== 'packet') continue;
      const request = received.payload.toString('latin1');
      if (acknowledging) socket.write('+');
      acknowledging &&= request !== 'QStartNoAckMode';
      socket.write(ready.get(request) ?? frame(answer(request)));
    }
  });
}).listen(Number(port), '127.0.0.1');
