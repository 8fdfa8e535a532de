"""The paper's stages: plan, stage loop, trace, result and diagnosis; and the driver."""
