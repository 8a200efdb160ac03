"""The error that the pipeline shows without a traceback."""


class StudyError(ValueError):
    """Something that the user can mend. The message says what, where and how."""
