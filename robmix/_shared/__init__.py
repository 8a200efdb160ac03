"""What all models need: input checks, the MCD, label order, selection and inference."""
