"""The general linear model: fitting it at any rank, and inference."""
