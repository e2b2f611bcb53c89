import { describe, expect, test } from 'vitest';
import { escapeBinary, frame, FrameReader, PACKET_SIZE } from '../../src/gdb/protocol/framing.ts';
import { packet } from '../support/rsp.ts';

function read(...chunks: string[]) {
  const reader = new FrameReader();
  return chunks
    .flatMap((chunk) => reader.read(Buffer.from(chunk, 'latin1')))
    .map((found) => (found.kind === 'packet' ? `<${found.payload.toString('latin1')}>` : found.kind));
}

describe('reading', () => {
  test('packets may come back to back, between acknowledgements and noise', () => {
    expect(read('+$g#67+\r\n$?#3F-$#00')).toEqual(['<g>', '<?>', 'nak', '<>']);
  });

  test('Ctrl-C counts anywhere between packets, and is data inside one', () => {
    expect(read(`+\x03${packet('X0,1:\x03')}\x03`)).toEqual(['interrupt', '<X0,1:\x03>', 'interrupt']);
  });

  test('a wrong checksum spoils only its own packet', () => {
    expect(read('$g#68$g#zz$g#67')).toEqual(['corrupt', 'corrupt', '<g>']);
  });

  test('a new packet abandons one that was cut short', () => {
    expect(read('$m10', '$g#6', '$g#67')).toEqual(['<g>']);
  });

  test('a packet may be as long as advertised and no longer', () => {
    const longest = 'a'.repeat(PACKET_SIZE);
    expect(read(packet(longest), packet(`${longest}a`), '$g#67')).toEqual([`<${longest}>`, 'tooLong', '<g>']);
  });
});

describe('writing', () => {
  test('the checksum is the sum of the payload', () => {
    expect(frame('OK').toString()).toBe('$OK#9a');
  });

  test('the four special bytes are escaped', () => {
    expect(escapeBinary(Buffer.from('a$#}*'))).toBe('a}\x04}\x03}]}\x0a');
  });
});
