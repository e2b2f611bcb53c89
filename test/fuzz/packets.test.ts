import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PacketError } from '../../src/gdb/protocol/fields.ts';
import { escapeBinary, frame, FrameReader } from '../../src/gdb/protocol/framing.ts';
import { parsePacket } from '../../src/gdb/protocol/packets.ts';
import { serveLoop } from '../gdb/in-process.ts';
import { fuzzOptions } from '../support/fuzz.ts';
import { packet } from '../support/rsp.ts';
import { scratchFolder } from '../support/server.ts';

/** `N` stands for a number and `@` for an agent expression. */
// prettier-ignore
const SHAPES = [
  '!', '?', 'bc', 'bs', 'c', 'cN', 'CN;N', 's', 'SN', 'D', 'FN,N,C', 'g', 'GN', 'mN,N', 'xN,N', 'MN,2:N', 'XN,1:a', 'pN',
  'PN=0000N', 'R0', 'vRun;', 'vKill;1', 'vAttach;1', 'vCont;rN,N', 'vCont;s', 'vCtrlC', 'qCRC:N,N', 'qSupported:swbreak+',
  'qSearch:memory:N;N;N', 'qXfer:features:read:target.xml:N,N', 'qXfer:memory-map:read::N,N', 'vFile:pread:N,N,N',
  'qXfer:traceframe-info:read::N,N', 'vFile:fstat:N', 'vFlashErase:N,N', 'vFlashWrite:N:N', 'ZN,N,N', 'zN,N,N',
  'Z0,1002,2;@', 'Z0,1002,2;cmds:0,@', 'QTinit', 'QTDP:1:1002:E:N:N', 'QTDP:N:N:E:N:N:@-', 'QTDP:-1:1002:RNMN,N,N@',
  'QTDP:-1:1002:SM-1,N,N', 'QTDPsrc:1:1002:at:0:N:N', 'QTDV:N:N:N:N', 'QTStart', 'QTStop', 'qTStatus', 'qTP:N:N', 'qTV:N',
  'QTFrame:N', 'QTFrame:range:N:N', 'QTFrame:tdp:N', 'qTBuffer:N,N', 'QTBuffer:size:N', 'QTBuffer:circular:N',
  'QTro:N,N', 'qTfP', 'qTsP', 'qTfV', 'QTSave:N', 'QTNotes:user:N;', 'QTDisable:1:1002',
];

const number = fc.constantFrom(
  ...'0 1 2 4 11 1002 2000 fffffe ffffffff 100000000 ffffffffffffffff -1'.split(' '),
);
const expression = fc
  .uint8Array({ max: 0x34, maxLength: 6 })
  .map((code) => `X${(code.length + 5).toString(16)},22042202${Buffer.from(code).toString('hex')}27`);

const payload = fc
  .tuple(
    fc.constantFrom(...SHAPES),
    fc.infiniteStream(number),
    expression,
    fc.option(fc.nat(30), { freq: 2 }),
    fc.nat(5),
  )
  .map(([shape, numbers, code, cut, damaged]) => {
    const whole = shape.replace(/N(?!otes)/g, () => numbers.next().value).replace('@', code);
    return damaged === 0 && cut !== null ? whole.slice(0, cut) + whole.slice(cut + 1) : whole;
  });

test('binary data comes through whatever the cuts between chunks', () => {
  const special = fc.array(fc.oneof(fc.constantFrom(0x03, 0x23, 0x24, 0x2a, 0x7d), fc.nat(255)));
  fc.assert(
    fc.property(fc.array(special), fc.infiniteStream(fc.integer({ min: 1, max: 9 })), (blocks, cuts) => {
      const data = blocks.map((block) => Buffer.from(block));
      const wire = Buffer.concat(
        data.map((block) => frame(`X0,${block.length.toString(16)}:${escapeBinary(block)}`)),
      );
      const reader = new FrameReader();
      const frames = [];
      for (let at = 0; at < wire.length;)
        frames.push(...reader.read(wire.subarray(at, (at += cuts.next().value))));
      const received = frames.map((found) => found.kind === 'packet' && parsePacket(found.payload)?.args);
      expect(received).toEqual(data.map((block) => ({ address: 0, data: block })));
    }),
    fuzzOptions(),
  );
});

test('after any noise, the next packet is read', () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...'$#}+-\x030ag') }), (noise) => {
      const frames = new FrameReader().read(Buffer.from(noise + packet('qC'), 'latin1'));
      expect(frames.at(-1)).toEqual({ kind: 'packet', payload: Buffer.from('qC') });
    }),
    fuzzOptions(),
  );
});

test('any payload parses, is unknown, or is a PacketError', () => {
  fc.assert(
    fc.property(payload, fc.string({ unit: 'binary-ascii' }), (start, rest) => {
      try {
        parsePacket(Buffer.from(start + rest));
      } catch (error) {
        expect(error).toBeInstanceOf(PacketError);
      }
    }),
    fuzzOptions(1000),
  );
});

test('no run of packets causes an internal error or leaves the server deaf', async () => {
  const { connect, warnings, target } = await serveLoop({ folder: scratchFolder() });
  const code = target.readMemory(0, 0x1010);
  await fc.assert(
    fc.asyncProperty(fc.array(payload, { minLength: 20, maxLength: 40 }), async (payloads) => {
      const rsp = await connect();
      for (const text of ['QTDP:1:1002:E:0:0', ...payloads]) rsp.write(`${packet(text)}\x03`);
      rsp.send('qC');
      await rsp.received.next(packet('QC1'));
      await rsp.close();
      expect(warnings.filter((message) => message.startsWith('Internal'))).toEqual([]);
      target.writeMemory(0, code);
      target.reset();
    }),
    fuzzOptions(40),
  );
});
