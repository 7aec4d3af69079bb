"""Taylor models, jets and the validated ODE step, on Arb. Nothing here knows of low rank."""
