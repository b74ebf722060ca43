"""What every part of the fleet file has in common."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A table of the fleet file. Unknown keys are refused, and each key's docstring is its manual entry."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False, defer_build=True
    )
