import { Argument, type Command } from "commander";

export function addCompletion(program: Command): void {
  const command = program
    .command("completion")
    .description("print a completion script for a shell")
    .addArgument(new Argument("<shell>", "the shell").choices(["bash", "zsh"]));
  command.addHelpText(
    "after",
    "\nExamples:\n  source <(cs-export completion bash)\n  source <(cs-export completion zsh)    # after compinit",
  );
  command.action((shell: "bash" | "zsh") => void process.stdout.write(SCRIPTS[shell](candidates(program))));
}

const SCRIPTS = {
  bash: (cases: string): string => `_cs_export() {
  local current=\${COMP_WORDS[COMP_CWORD]} previous=\${COMP_WORDS[COMP_CWORD-1]}
  local given="\${COMP_WORDS[*]:1:COMP_CWORD-1} " offers=
${cases}
  COMPREPLY=($(compgen -W "$offers" -- "$current"))
}
complete -o default -F _cs_export cs-export
`,
  zsh: (cases: string): string => `#compdef cs-export
_cs_export() {
  local current=\${words[CURRENT]} previous=\${words[CURRENT-1]}
  local given="\${words[2,CURRENT-1]} " offers=
${cases}
  if [[ -n $offers ]]; then compadd -- \${=offers}; else _files; fi
}
if [[ \${funcstack[1]} == _cs-export ]]; then _cs_export; else compdef _cs_export cs-export; fi
`,
};

/** Code for both shells that sets `offers`; where it leaves that empty, file names are completed. */
function candidates(program: Command): string {
  const branches = (command: Command, path: string): string[] => {
    const names = command.commands.map((child) => child.name());
    const own = names.length > 0 ? `offers="${names.join(" ")}"` : leafOffers(command);
    return [
      ...command.commands.flatMap((child) => branches(child, `${path}${child.name()} `)),
      `    ${path && `"${path}"`}*) ${own} ;;`,
    ];
  };
  return ["  case $given in", ...branches(program, ""), "  esac"].join("\n");
}

function leafOffers({ options, registeredArguments }: Command): string {
  const values = options
    .filter(({ argChoices }) => argChoices)
    .map(({ long, argChoices }) => `${long}) offers="${argChoices!.join(" ")}" ;; `);
  const flags = [...new Set([...options.flatMap(({ long }) => long ?? []), "--help"])].join(" ");
  const words = registeredArguments[0]?.argChoices?.join(" ") ?? "";
  return `case $previous in ${values.join("")}*) if [[ $current == -* ]]; then offers="${flags}"; else offers="${words}"; fi ;; esac`;
}
