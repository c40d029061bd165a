/// Effects that are not observed, and are integrated out.
[<RequireQualifiedAccess>]
module RbmFunctional.FSharp.Latent

open RbmFunctional
open RbmFunctional.Core
open RbmFunctional.Engine

/// Parameters for the covariance matrix of some named effects: its lower triangle, row by row. They start at the identity.
let covariance (effects: string seq) : Expr[] =
    let names = Seq.toArray effects

    [|
        for r, name in Array.indexed names do
            for other in names[.. r - 1] do
                Parameter.Scalar $"cov({other}, {name})"

            Parameter.Scalar($"var({name})", 1.0, 0.0)
    |]

/// A model in which each group contributes log ∫ exp(Σ contribution) N(u; 0, Σ) du, where the sum is over its rows.
/// `covariance` is the lower triangle of Σ by rows, for one, two or three effects u. A fit integrates by adaptive
/// Gauss–Hermite quadrature, with as many nodes as its estimates need.
let normal (groups: 'Key seq) (covariance: Expr seq) (contribution: Expr[] -> Expr) : Model =
    let piece = Capability.integrand groups covariance contribution

    if piece.Integral.Dimension > HermiteRule.MostDimensions then
        Checks.refuse
            $"There are {piece.Integral.Dimension} random effects in each group, and quadrature serves at most {HermiteRule.MostDimensions}."

    Model(Spec.ofPieces piece.Rows [| piece |]) |> Capability.declaringEffects piece
