namespace RbmFunctional

open RbmFunctional.Core

/// Log-densities with all their constants, from which to build a family.
[<AbstractClass; Sealed>]
type Density =
    /// Of a Poisson count.
    static member Poisson(y: Expr, mean: Expr) : Expr = Densities.poisson y mean

    /// Of a count with variance μ + κμ². It stays accurate as κ tends to zero.
    static member NegativeBinomial(y: Expr, mean: Expr, kappa: Expr) : Expr =
        Densities.negativeBinomial y mean (Expr.Log mean) kappa

    /// Of a normal value.
    static member Normal(y: Expr, mean: Expr, variance: Expr) : Expr =
        Densities.gaussian y Expr.One mean variance
