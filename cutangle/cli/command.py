"""What every command does to its words before typer reads them."""

from typing import Any

from typer.core import TyperCommand

from cutangle.errors import InputError

PRINTED_UNLESS_NAMED = ("--csv",)


class Command(TyperCommand):
    """typer would take the flag after `--html` for the file's name, and write that file."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        options = [each for each in self.get_params(ctx) if each.param_type_name == "option"]
        flags = {name for each in options for name in (*each.opts, *each.secondary_opts)}
        valued = {name for each in options if not getattr(each, "is_flag", 0) for name in each.opts}
        words = []
        for word, following in zip(args, [*args[1:], None], strict=False):
            words.append(word)
            if word in valued and (following is None or following.partition("=")[0] in flags):
                if word not in PRINTED_UNLESS_NAMED:
                    raise InputError(f"{word} lacks its value. Write one after it; see --help.")
                words.append("-")
        return super().parse_args(ctx, words)
