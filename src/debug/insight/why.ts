/** Why the target is halted, in plain words. It reads the machine, so it is true only of the latest stop. */
import type { ResetSource } from '../../chip/reset.ts';
import { Reg } from '../../cpu/decoder/instruction.ts';
import { hex } from '../../hex.ts';
import { table } from '../../table.ts';
import type { Stop } from '../stop.ts';
import { isUsableHandler } from '../vectors.ts';
import { activity } from './activity.ts';
import { likelyCallers } from './calls.ts';
import { describeVector, doubleFaultCauses, exceptionFinding } from './causes.ts';
import type { Finding } from './flow.ts';
import {
  activeIncident,
  describeAccess,
  exceptionName,
  frameRows,
  type Incident,
  pendingIncident,
  stackedIncident,
} from './frames.ts';
import { fieldsOf, registerAt } from './modules.ts';
import { codePlace, instructionText, place, type Scene } from './scene.ts';
import { capitalized, isTrap, type Row, sourceName } from './wording.ts';

interface Explanation extends Finding {
  readonly headline: string;
  /** Each a label and its text. */
  readonly details: readonly Row[];
}

const RESET_CAUSES: Readonly<Record<ResetSource, string>> = {
  power: 'Power came on.',
  external: 'The RESET pin was asserted.',
  watchdog: 'The software watchdog timed out: nothing wrote 0x55 and then 0xaa to SWSR in time.',
  doubleFault: 'The CPU met a double bus fault, and DBFE in SYPCR turns that into a reset.',
  lossOfClock: 'The crystal stopped, and RSTEN in SYNCR turns that into a reset.',
};

function codeRows(scene: Scene, address: number, sp: number, label = 'Instruction'): Row[] {
  const readable = address % 2 === 0 && scene.chip.peek(address, 2).length === 2;
  return [
    ...(readable ? [[label, instructionText(scene, address)]] : []),
    ...likelyCallers(scene, address, sp).map((call, n) => [
      n === 0 ? 'Likely callers' : '',
      codePlace(scene, call),
    ]),
  ];
}

function incidentRows(scene: Scene, incident: Incident): Row[] {
  const { fault, instruction, vector } = incident.exception;
  return [
    ...codeRows(scene, instruction, incident.sp),
    ...(fault ? [['Access', describeAccess(scene, fault)]] : []),
    ['Handler', describeVector(scene, vector)],
    ...frameRows(scene, incident),
  ];
}

function incidentPhrase(scene: Scene, { exception }: Incident): string {
  return `${exceptionName(exception)} at ${codePlace(scene, exception.instruction)}`;
}

function explainIncident(scene: Scene, incident: Incident, caught: boolean): Explanation {
  const { vector, level } = incident.exception;
  const finding = exceptionFinding(scene, incident);
  // A trap or an interrupt is usually meant, and then the missing handler is the mistake.
  const meant = level > 0 || isTrap(vector);
  const handler = meant && !caught ? [`There is no handler: ${describeVector(scene, vector)}.`] : [];
  return {
    ...finding,
    headline: `${caught ? 'Caught' : 'Unhandled'} ${incidentPhrase(scene, incident)}.`,
    causes: [...finding.causes, ...handler],
    details: incidentRows(scene, incident),
  };
}

function channelRow(scene: Scene, channel: string): Row {
  const [sar, dar, btc] = ['SAR', 'DAR', 'BTC'].map((name) => fieldsOf(scene.chip, channel, name)[name]);
  return ['Channel', `SAR ${place(scene, sar)}, DAR ${place(scene, dar)}, BTC ${btc}`];
}

function explainWatch(scene: Scene, stop: Stop & { kind: 'watchpoint' }): Explanation {
  const { chip } = scene;
  const { master, write, instruction } = stop;
  const { size, value, address } = stop.access;
  const who =
    master === 'cpu' ? `The CPU at ${codePlace(scene, instruction)}` : capitalized(sourceName(master));
  const register = registerAt(chip, address, write);
  const where = register ? `${register.name} at ${hex(address)}` : place(scene, address);
  const headline = `${who} ${write ? 'wrote' : 'read'} ${hex(value, 2 * size)} ${write ? 'to' : 'from'} ${where}.`;
  if (master === 'cpu')
    return { headline, causes: [], details: codeRows(scene, instruction, chip.cpu.getRegister(Reg.SP)) };
  const transfer = master === 'external' ? [] : [channelRow(scene, master)];
  return {
    headline,
    causes: [],
    details: [...transfer, ['CPU', `at ${codePlace(scene, instruction)}, and had no part in it`]],
  };
}

/** For a stop that someone asked for. The firmware may all the same have crashed into a handler of its own. */
function explainPause(scene: Scene, headline: string): Explanation {
  const { cpu, lastReset } = scene.chip;
  const incident = activeIncident(scene);
  const finding = incident && exceptionFinding(scene, incident);
  const handling = incident
    ? [`The CPU is in the handler of ${incidentPhrase(scene, incident)}.`, ...finding!.causes]
    : [];
  const unasked = lastReset && lastReset.source !== 'power' && lastReset.source !== 'external';
  const reset = unasked
    ? [
        `The chip reset itself at clock ${lastReset.clock}, at ${codePlace(scene, lastReset.pc)}.`,
        RESET_CAUSES[lastReset.source],
      ]
    : [];
  return {
    headline,
    causes: [...handling, ...activity(scene, incident?.exception.level), ...reset],
    damaged: finding?.damaged,
    details: incident
      ? incidentRows(scene, incident)
      : codeRows(scene, cpu.getRegister('pc'), cpu.getRegister(Reg.SP), 'Next instruction'),
  };
}

/** The headline of a stop that someone asked for. */
function pauseHeadline(scene: Scene, stop: Stop): string | undefined {
  const here = codePlace(scene, stop.pc);
  switch (stop.kind) {
    case 'halt':
    case 'step':
    case 'limit':
    case 'restored':
      return `Halted at ${here}, at clock ${stop.clock}.`;
    case 'breakpoint':
      return stop.error ? `Stopped at ${here}: ${stop.error}.` : `Breakpoint at ${here}.`;
    case 'bgnd':
      return `BGND at ${codePlace(scene, stop.address)}.`;
    case 'historyStart':
      return `Reached the start of history at ${here}.`;
    default:
      return undefined;
  }
}

export function explainStop(scene: Scene, stop: Stop): Explanation {
  const { cpu } = scene.chip;
  const plain = (headline: string, causes: string[] = []): Explanation => ({ headline, causes, details: [] });
  switch (stop.kind) {
    case 'start':
      return plain(
        `Halted out of reset at ${codePlace(scene, stop.pc)}.`,
        // An image's entry point may have taken the place of a bad reset vector.
        cpu.doubleFault && !isUsableHandler(scene.chip, stop.pc)
          ? doubleFaultCauses(scene, cpu.doubleFault)
          : [],
      );
    case 'exit':
      return plain(`The firmware exited with status ${stop.status}.`);
    case 'reset':
      return plain(`Caught a reset (${stop.source}) at ${codePlace(scene, stop.lastPc)}.`, [
        RESET_CAUSES[stop.source],
      ]);
    case 'watchpoint':
      return explainWatch(scene, stop);
    case 'fault':
      if (!cpu.pendingException)
        return plain(
          `The ${exceptionName(stop.exception)} at ${codePlace(scene, stop.pc)} is dropped, since pc has been moved.`,
        );
      return explainIncident(scene, pendingIncident(scene, stop.exception), false);
    case 'exception':
      return explainIncident(scene, stackedIncident(scene, stop.exception, stop.frame, true), stop.caught);
    case 'doubleFault': {
      const { first, second } = stop.fault;
      const rows = [
        ...(first?.fault ? [['First access', describeAccess(scene, first.fault)]] : []),
        [first ? 'Second access' : 'Access', describeAccess(scene, second)],
      ];
      return {
        headline: `Double bus fault at ${codePlace(scene, stop.pc)}.`,
        causes: doubleFaultCauses(scene, stop.fault),
        details: [...codeRows(scene, stop.pc, cpu.getRegister(Reg.SP)), ...rows],
      };
    }
    default:
      return explainPause(scene, pauseHeadline(scene, stop)!);
  }
}

/** The short form: one line for a stop that was asked for, and the causes too for any other. */
export function describeStop(scene: Scene, stop: Stop): string {
  const pause = pauseHeadline(scene, stop);
  if (pause) return pause;
  const { headline, causes } = explainStop(scene, stop);
  return [headline, ...causes].join('\n');
}

/** The long form. */
export function formatExplanation({ headline, causes, details }: Explanation): string {
  return [headline, ...causes, ...(details.length > 0 ? [table(details)] : [])].join('\n');
}
