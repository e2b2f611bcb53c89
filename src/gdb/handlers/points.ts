/** Breakpoints and watchpoints, with the conditions and `dprintf` commands that the server runs for GDB. */
import type { Phase, Removable } from '../../debug/index.ts';
import { Agent } from '../agent/bytecode.ts';
import { qualifierOf } from '../agent/qualifier.ts';
import { AgentError, readOnly } from '../agent/target.ts';
import { FAILED, type Feature, OK, type Reply, UNSUPPORTED } from '../feature.ts';
import type { Point, PointWithActions } from '../protocol/packets.ts';
import type { Session } from '../session.ts';

const MAX_POINTS = 100_000;
const MAX_BYTECODE_BYTES = 16 << 20;

interface Inserted {
  readonly request: PointWithActions;
  readonly point: Removable;
}

function isBreakpoint(type: Point['type']): type is 'software' | 'hardware' {
  return type === 'software' || type === 'hardware';
}

function keyOf({ type, address, length }: Point): string {
  return isBreakpoint(type) ? `${type} ${address}` : `${type} ${address} ${length}`;
}

function bytecodeBytes(request: PointWithActions | undefined): number {
  // Even an empty expression takes room.
  const cost = (sum: number, code: Uint8Array): number => sum + code.length + 64;
  return request ? request.conditions.reduce(cost, request.commands.reduce(cost, 0)) : 0;
}

export interface Points extends Feature {
  /** Whether the client asked for Z1 here rather than Z0. Both are comparators; only the stop reply differs. */
  isHardware(address: number): boolean;
  clear(): void;
}

export function pointsFeature(session: Session): Points {
  const { target } = session;
  const agent = new Agent(session.tracer.agentTarget);
  const looker = new Agent(readOnly(session.tracer.agentTarget));
  const inserted = new Map<string, Inserted>();
  let bytecode = 0;

  /** Whatever has an effect or fails is left to `shouldStop`. */
  function mayStop({ conditions }: PointWithActions): boolean {
    try {
      return conditions.length === 0 || conditions.some((code) => looker.evaluate(code) !== 0n);
    } catch {
      return true;
    }
  }

  function shouldStop({ conditions, commands }: PointWithActions, phase: Phase): boolean {
    let what = 'condition';
    try {
      if (conditions.length > 0 && !conditions.some((code) => agent.evaluate(code) !== 0n)) return false;
      what = 'dprintf';
      if (phase === 'live') for (const code of commands) agent.run(code);
      return commands.length === 0;
    } catch (error) {
      if (!(error instanceof AgentError)) throw error;
      throw new AgentError(`the breakpoint's ${what} could not be evaluated: ${error.message}`);
    }
  }

  function insert(request: PointWithActions): Reply {
    const { type, address, length } = request;
    if (type === undefined) return UNSUPPORTED;
    const key = keyOf(request);
    const existing = inserted.get(key);
    const total = bytecode + bytecodeBytes(request) - bytecodeBytes(existing?.request);
    if (total > MAX_BYTECODE_BYTES || (!existing && inserted.size === MAX_POINTS)) return FAILED;
    if (!isBreakpoint(type) && (length === 0 || address + length > 2 ** 32)) return FAILED;

    // GDB sends a breakpoint again, without removing it, to change its conditions.
    existing?.point.remove();
    if (isBreakpoint(type)) {
      const point = target.addBreakpoint({
        address,
        condition: (phase) => shouldStop(request, phase),
        applies: () => mayStop(request),
        qualifier: qualifierOf(request.conditions),
        owner: session,
      });
      inserted.set(key, { request, point });
    } else {
      // GDB resumes silently after a write that changed nothing. Spare it the trip.
      const changesOnly = type === 'write' && session.isGdb;
      const point = target.addWatchpoint({ address, length, kind: type, changesOnly, owner: session });
      inserted.set(key, { request, point });
    }
    bytecode = total;
    return OK;
  }

  function remove(request: Point): Reply {
    if (request.type === undefined) return UNSUPPORTED;
    const key = keyOf(request);
    const entry = inserted.get(key);
    entry?.point.remove();
    inserted.delete(key);
    bytecode -= bytecodeBytes(entry?.request);
    return OK;
  }

  return {
    supports: ['swbreak+', 'hwbreak+', 'ConditionalBreakpoints+', 'BreakpointCommands+'],
    handlers: { Z: insert, z: remove },
    isHardware: (address) => inserted.has(keyOf({ type: 'hardware', address, length: 0 })),
    clear: () => inserted.forEach(({ request }) => remove(request)),
  };
}
