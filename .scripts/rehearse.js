// Takes the built command through a short GDB session, so that the compiled form which it saves covers one.
import { spawn } from 'node:child_process';
import process from 'node:process';

// 9000 subq.l #1,d0; bsr.s 9008; bne.s 9000; 9006 nop; 9008 move.l d0,-(sp); move.l (sp)+,d1; rts
const LOOP = '53806104' + '66fa4e71' + '2f00221f' + '4e75';
// $d0 == -1
const NEVER = 'X9,26000022ff16081327';

// prettier-ignore
const PACKETS = [
  'qSupported:swbreak+;hwbreak+', 'QStartNoAckMode', 'qXfer:features:read:target.xml:0,1000',
  'qXfer:memory-map:read::0,1000', 'qfThreadInfo', '?', 'g', 'vCont;s', 'm9000,40', `M9000,e:${LOOP}`,
  'P11=00009000', 'P0=00080000', 'Z0,9006,2', `Z0,9008,2;${NEVER}`, 'vCont;c', 'z0,9006,2', 'z0,9008,2', 'bs',
];

const server = spawn(process.execPath, [process.argv[2], '--demo', '-'], {
  stdio: ['pipe', 'pipe', 'ignore'],
});
server.on('exit', (status) => (process.exitCode = status ?? 1));

function sendNext() {
  const packet = PACKETS.shift();
  if (packet === undefined) return server.stdin.end();
  const sum = [...packet].reduce((total, character) => total + character.charCodeAt(0), 0) % 256;
  server.stdin.write(`+$${packet}#${sum.toString(16).padStart(2, '0')}`);
}

let received = '';
server.stdout.on('data', (data) => {
  received = (received + data).replace(/\$([^#]*)#../g, (_, reply) => {
    if (!/^O[\da-f]+$/.test(reply)) sendNext();
    return '';
  });
});
sendNext();
