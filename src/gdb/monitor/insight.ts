/** Explanations and views. None of them changes the machine. */
import {
  explainStop,
  formatExplanation,
  SUPERVISOR_DATA,
  viewInterrupts,
  viewMap,
  viewModule,
  viewModules,
  viewRegister,
  viewVectors,
} from '../../debug/index.ts';
import { hex } from '../../hex.ts';
import type { MonitorCommand, MonitorContext } from './command.ts';

const MAX_FUNCTION_CODE = 15;

export function insightCommands({ target, print }: MonitorContext): MonitorCommand[] {
  return [
    {
      names: ['why'],
      summary: 'Explain why the target stopped, and what it was doing',
      run(words) {
        words.end();
        if (target.running) return print('The target is running. Use "monitor halt" first.');
        const explanation = explainStop(target, target.lastStop);
        print(formatExplanation(explanation));
        if (explanation.damaged !== undefined && target.history.enabled)
          print(
            `To find what wrote there: watch *(int *)${hex(explanation.damaged)}, then reverse-continue.`,
          );
      },
    },
    {
      names: ['module', 'modules'],
      usage: '[NAME [REGISTER]]',
      summary: "Show a module's registers, decoded, and what follows from them",
      details: ['With no name it lists the modules. With a register it explains each field.'],
      run(words) {
        if (words.atEnd) return print(viewModules(target));
        const module = words.word('a module');
        const register = words.atEnd ? undefined : words.word('a register');
        words.end();
        print(register === undefined ? viewModule(target, module) : viewRegister(target, module, register));
      },
    },
    {
      names: ['map'],
      usage: '[FUNCTION-CODE]',
      summary: 'Show what answers each address now',
      details: ['The function code is 5, supervisor data, unless given.'],
      run(words) {
        const fc = words.atEnd ? SUPERVISOR_DATA : words.number('a function code', MAX_FUNCTION_CODE);
        words.end();
        print(viewMap(target, fc));
      },
    },
    {
      names: ['vectors'],
      usage: '[all]',
      summary: 'Show the vector table',
      details: ['Neighbours that are alike share a row, unless you say "all".'],
      run(words) {
        const all = words.optional('all') !== undefined;
        words.end();
        print(viewVectors(target, all));
      },
    },
    {
      names: ['interrupts'],
      summary: 'Show the interrupts that are enabled or pending',
      run(words) {
        words.end();
        print(viewInterrupts(target));
      },
    },
  ];
}
