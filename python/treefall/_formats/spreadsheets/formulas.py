"""The column `open-psa`, which holds as an expression any law that has no columns of its own."""

from xml.etree.ElementTree import tostring

from treefall._errors import Location, ModelError, Remark, remarks
from treefall._formats.draft import Draft
from treefall._formats.open_psa import parsing, terms
from treefall._formats.open_psa.expressions import Expressions
from treefall._formats.open_psa.scopes import Namespace, Scope
from treefall._formats.open_psa.writer import Writer
from treefall._formats.source import Source
from treefall._model import Distribution, FaultTree


def read_law(draft: Draft, name: str, text: str, location: Location) -> Distribution:
    owner = f'event "{name}"'
    try:
        node, problems = parsing.parse(Source(location.file, text))
        if problems:
            raise ModelError(*problems)
        expression = Expressions(draft, Namespace()).only([node], owner, Scope())
        if terms.is_drawn(expression):
            raise ModelError('a cell can hold no deviate; give the event an "error factor"')
        return terms.law_of(expression, owner, lambda: location)
    except ModelError as error:
        raise ModelError(*(Remark(x.message, location=location) for x in remarks(error))) from None


def written_law(tree: FaultTree, law: Distribution) -> str | None:
    """Return None if it needs parameters, as a deep formula or one with shared parts does."""
    writer = Writer(tree, {})
    text = tostring(writer.law(law, "part"), encoding="unicode")
    return None if writer.parameters else text
