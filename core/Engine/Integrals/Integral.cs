namespace RbmFunctional.Engine;

/// <summary>Says that a piece contributes, for each group of its rows, log ∫ exp(Σ objective) N(u; 0, Σ) du.</summary>
/// <param name="Groups">The groups.</param>
/// <param name="Covariance">The lower triangle of Σ, row by row.</param>
/// <param name="Weights">Each row's weight, which multiplies its group's whole contribution.</param>
internal sealed record Integral(Partition Groups, Expr[] Covariance, Expr Weights)
{
    public int Dimension => (int)Math.Sqrt(2 * Covariance.Length);

    /// <summary>One element of u, as the objective reads it.</summary>
    public static Expr Effect(int place) => new(Op.Latent, Expr.AnyRows, place);

    /// <summary>The place of an element in a lower triangle.</summary>
    public static int Place(int row, int column) => (row * (row + 1) / 2) + column;

    public Integral Times(Expr weights) =>
        weights.IsData
            ? this with
            {
                Weights = Weights * weights,
            }
            : throw new InputException("Weights that hold parameters do not go with random effects.");
}
