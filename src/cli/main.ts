import { readFileSync } from 'node:fs';
import yargs from 'yargs';
import { UserError } from '../errors.ts';
import { bdmCommand } from './bdm.ts';
import { ExitStatus, exit, say } from './process.ts';
import { runCommand } from './run.ts';
import { serveCommand } from './serve.ts';
import { svdCommand } from './svd.ts';

const NAME = 'mc68340-gdbserver';
const MAX_HELP_WIDTH = 110;

const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));

async function main(): Promise<void> {
  await yargs(process.argv.slice(2))
    .scriptName(NAME)
    .locale('en')
    .version(version)
    .alias('help', 'h')
    .wrap(Math.min(process.stdout.columns ?? MAX_HELP_WIDTH, MAX_HELP_WIDTH))
    .parserConfiguration({
      'parse-positional-numbers': false,
      'dot-notation': false,
      'camel-case-expansion': false,
    })
    .command(serveCommand)
    .command(runCommand)
    .command(bdmCommand)
    .command(svdCommand)
    .strictOptions()
    .fail((message, error) => {
      throw error && error.name !== 'YError' ? error : new UserError(`${message}. Try ${NAME} --help.`);
    })
    .parseAsync();
}

main().catch(async (error) => {
  if (!(error instanceof UserError)) throw error;
  say(`${NAME}: ${error.message}`);
  await exit(ExitStatus.usage);
});
