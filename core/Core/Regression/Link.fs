namespace RbmFunctional

open System

/// The link between a regression's mean and its linear predictor.
[<Sealed>]
type Link
    internal
    (
        name: string,
        apply: float -> float,
        mean: Expr -> Expr,
        logMean: Expr -> Expr,
        logComplement: Expr -> Expr,
        isSymmetric: bool
    ) =

    /// The mean at a predictor that is as good as infinite.
    let far (direction: float) =
        lazy ((mean (Expr.Constant(direction * 1e9))).ToArray()[0])

    let low, high = far -1.0, far 1.0

    /// A link from its function, which only finds starting values and limits, and its inverse.
    new(name: string, link: Func<float, float>, inverse: Func<Expr, Expr>) =
        Link(name, link.Invoke, inverse.Invoke, inverse.Invoke >> Expr.Log, inverse.Invoke >> (~-) >> Expr.Log1p, false)

    /// Whether the mean falls to zero, and only reaches it, as the predictor falls without end.
    member internal _.VanishesBelow: bool =
        apply 0.0 = -infinity && low.Value >= 0.0 && low.Value < 1e-6

    member internal _.SaturatesAbove: bool =
        apply 1.0 = infinity && high.Value <= 1.0 && high.Value > 1.0 - 1e-6

    /// The link's name.
    member _.Name: string = name
    /// Whether it was declared that 1 − μ(η) = μ(−η).
    member _.IsSymmetric: bool = isSymmetric
    /// The predictor at which the mean has this value.
    member _.Apply(mu: float) : float = apply mu
    /// μ.
    member _.Mean(eta: Expr) : Expr = mean eta
    /// log μ.
    member _.LogMean(eta: Expr) : Expr = logMean eta
    /// log(1 − μ).
    member _.LogComplement(eta: Expr) : Expr = logComplement eta

    /// The same link with forms of log μ and log(1 − μ) that stay accurate where μ rounds to 0 or 1. Without the second,
    /// the link is declared symmetric.
    member _.WithLogarithms
        (
            ofMean: Func<Expr, Expr>,
            [<Runtime.InteropServices.Optional; Runtime.InteropServices.DefaultParameterValue(null: Func<Expr, Expr>)>] ofComplement:
                Func<Expr, Expr>
        ) : Link =
        if isNull ofComplement then
            Link(name, apply, mean, ofMean.Invoke, (fun eta -> ofMean.Invoke -eta), true)
        else
            Link(name, apply, mean, ofMean.Invoke, ofComplement.Invoke, false)

    /// The link's name.
    override _.ToString() : string = name
