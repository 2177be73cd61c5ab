"""A stored table and a job's options, turned into what the core fits."""

from elearn.data.attrition import ArmRows, DroppedRows
from elearn_service.studies.spec import PropensitySpec, StudySpec
from elearn_service.studies.study import JobData, load_columns, prepare_study

__all__ = [
    "ArmRows",
    "DroppedRows",
    "JobData",
    "PropensitySpec",
    "StudySpec",
    "load_columns",
    "prepare_study",
]
