/** The assembler makes each instruction for its own processor, and so vouches for the name. */
import { describe, expect, test } from 'vitest';
import { identifyForeign } from '../../src/debug/insight/foreign.ts';
import { decodeFrom } from '../../src/debug/insight/scene.ts';
import { readImageFile } from '../../src/image/file.ts';
import { buildElf, missing } from '../support/toolchain.ts';

const SLOT = 32;
const each = (names: string, operands: string) => names.split(' ').map((name) => `${name} ${operands}`);

const MONADIC = `fint fsinh fintrz fsqrt flognp1 fetoxm1 ftanh fatan fasin fatanh fsin ftan fetox ftwotox ftentox flogn
  flog10 flog2 fabs fcosh fneg facos fcos fgetexp fgetman fdiv fmod fadd fmul fsgldiv frem fscale fsglmul fsub fcmp
  fmove fsmove fssqrt fdmove fdsqrt fsabs fsneg fdabs fdneg fsdiv fsadd fsmul fddiv fdadd fdmul fssub fdsub`;

/** The processor to assemble for, the family to be named, and lines. A name that differs follows a `|`. */
// prettier-ignore
const CASES: [string, string, string[]][] = [
  ['68020', '68020', [
    ...each('bftst bfchg bfclr bfset', '(a0){1:2}'), ...each('bfextu bfexts bfffo', 'd1{1:2},d0'), 'bfins d0,d1{1:2}',
    ...each('cas.b cas.w cas.l', 'd0,d1,(a0)'), ...each('cas2.w cas2.l', 'd0:d1,d2:d3,(a0):(a1)'),
    'callm #1,(a0)', 'rtm a1', 'pack d0,d1,#0', 'unpk -(a0),-(a1),#0', 'movec d0,cacr', 'movec msp,a0',
    'move.l ([4,a0]),d0', 'move.l #0x1234567,([4,a0,d1.w],8)', 'move.w ([4,a0],2),([8,a1],d2.l,6)', 'jsr ([0x100,pc])',
  ]],
  ['68040', 'FPU', [
    ...MONADIC.split(/\s+/).map((name) => `${name}.x fp1,fp2`), 'ftst.d (a0)', 'fsincos.x fp0,fp1:fp2',
    'fmove.d fp0,-(sp)', 'fmove.l d0,fpcr', 'fmovem.l fpcr/fpsr,(a0)', 'fmovem.x fp2-fp3,-(sp)', 'fmovecr.x #0,fp0',
    'fnop', 'fbeq . | FBcc', 'fsne d0 | FScc', 'fdbgt d0,. | FDBcc', 'ftrapeq | FTRAPcc', 'ftrapeq.w #1 | FTRAPcc',
    'fsave -(sp)', 'frestore (sp)+',
  ]],
  ['68030', 'MMU', ['pmove (a0),tc', 'pmove tt0,(a0)', 'pflusha | PFLUSH', 'ploadr #1,(a0) | PLOAD', 'ptestw #1,(a0),#7 | PTEST']],
  ['68040', '68040', ['move16 (a0)+,(a1)+', 'cinva bc | CINV', 'cpusha bc | CPUSH', 'pflusha | PFLUSH', 'ptestr (a0) | PTEST', 'movec d0,itt0']],
  ['68060', '68060', ['plpar (a0) | PLPA', 'movec pcr,d0']],
  ['54455', 'ColdFire', [
    'mvs.b d0,d1', 'mvz.w (a0),d1', 'mov3q.l #1,d0', 'sats.l d0', 'bitrev.l d0', 'byterev.l d1', 'ff1.l d2', 'halt', 'pulse',
    'mac.l d0,d1,acc0', 'msac.l d0,d1,acc0', 'wddata.b (a0)', 'wdebug.l (a0)', 'intouch a0',
  ]],
];

describe.skipIf(missing('gcc'))('instructions of other processors', () => {
  test.each(CASES)('from the %s: %s', (cpu, family, lines) => {
    const source = lines.map((line) => `.balign ${SLOT}\n${line}\n`).join('');
    const flags = [`-mcpu=${cpu}`, '-Wa,--register-prefix-optional', '-Wl,-Ttext=0x1000,-e,0x1000,-N'];
    const { segments } = readImageFile(buildElf({ 'main.s': `${source}.space ${SLOT}\n` }, flags));
    const code = Buffer.from(segments[0].data);
    const words = (at: number) => code.readUInt16BE(at);
    const found = lines.map((_, n) => [decodeFrom(words, n * SLOT).op, identifyForeign(words, n * SLOT)]);
    const name = (line: string) => line.split('| ')[1] ?? line.split(/[. ]/)[0].toUpperCase();
    expect(found).toMatchObject(lines.map((line) => ['illegal', { family, name: name(line) }]));
  });
});
