using MathNet.Numerics.LinearAlgebra;
using RbmFunctional.Core;
using RbmFunctional.Engine;

namespace RbmFunctional.Checking;

/// <summary>The model whose equations are Mψ.</summary>
internal static class Recombination
{
    public static Model Of(Model model, Matrix<double> mixing) =>
        new(SpecModule.withEquations(Array.ConvertAll(model.Spec.Pieces, piece =>
                {
                    (int Place, Expr Value)[] terms = [.. Terms(piece, model.Spec)];
                    return new Piece(
                        piece.Rows,
                        piece.Observations,
                        null,
                        [
                            .. mixing
                                .EnumerateRows()
                                .Select(row =>
                                    Equation.Of(
                                        terms.Aggregate((Expr)0, (sum, term) => sum + (row[term.Place] * term.Value))
                                    )
                                ),
                        ]
                    );
                }), model.Spec));

    /// <summary>The piece's terms in each equation, as scalars.</summary>
    private static IEnumerable<(int Place, Expr Value)> Terms(Piece piece, Spec spec)
    {
        if (piece.Objective is not { } objective)
        {
            return piece
                .Equations.SelectMany(equation => Along(equation.Covariates, equation.Value))
                .Select((value, k) => (piece.FirstEquation + k, value));
        }

        var own = new Layout(spec.IsObjective ? spec.Parameters : piece.Gradient!);
        var listing = new Listing();
        listing.Add(objective);
        return listing
            .Entries.ToArray()
            .Select(entry => entry.Node)
            .Where(leaf => own.Parameters.Contains(leaf.Source))
            .SelectMany(leaf =>
            {
                // Rewriting keeps a leaf's identity, so it can be found again and replaced.
                Expr slope = Expr.Derivative(
                    x => Listing.Rewrite([objective], node => ReferenceEquals(node, leaf) ? x : node)[0],
                    leaf
                );
                return Along(leaf.Op == Op.Dot ? leaf : null, slope)
                    .Select(
                        (value, k) => (piece.FirstEquation + own.OffsetOf(leaf.Source!) + (int)leaf.Value + k, value)
                    );
            });
    }

    private static IEnumerable<Expr> Along(Expr? dot, Expr value) =>
        dot is null ? [value]
        : Design.Of(dot) is var design ? design.Columns.Select((_, k) => design[k] * value)
        : [];
}
