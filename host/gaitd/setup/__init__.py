"""Getting gaitd going: a first configuration, changes to it, the checks of `doctor`, and the demo."""
