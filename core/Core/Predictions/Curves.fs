namespace RbmFunctional.Core

open RbmFunctional
open RbmFunctional.Engine

/// Something that a regression predicts, as compiled functions that hold no data.
[<NoEquality; NoComparison>]
type internal Curve =
    {
        /// Its value on the scale of its limits, from the linear predictors and then an argument such as a time.
        OnScale: RowFunction
        /// From that scale to its own.
        Inverse: RowFunction
        /// By each rule of `Marginal`, its average over random effects. Their variance is one more input.
        Averages: Lazy<RowFunction>[]
    }

/// A quantity besides the mean.
[<NoEquality; NoComparison>]
type internal Predictable =
    {
        Name: string
        /// Its categories; empty if its argument is a number.
        Labels: string[]
        /// The open range of that number.
        Arguments: float * float
        /// One for each category, or one for every argument. It is empty if each argument needs a curve of its own.
        Curves: Curve[]
        /// The curve for an argument.
        At: float -> Curve
    }

module internal Curves =
    let create (layout: Layout) (onScale: RowFunction) (inverse: RowFunction) : Curve =
        let average (rule: (Expr[] -> Expr) -> Expr[] -> Expr -> Expr) (inputs: Expr[]) =
            let count = onScale.Arity - 1

            let value (etas: Expr[]) =
                inverse.Apply(layout, onScale.Apply(layout, Array.append etas [| inputs[count] |]))

            rule value inputs[.. count - 1] inputs[count + 1]

        {
            OnScale = onScale
            Inverse = inverse
            Averages =
                Marginal.byEachRule
                |> Array.map (fun rule ->
                    Later.make (fun () -> RowFunction.Of(onScale.Arity + 1, layout, average rule)))
        }

    /// The curve of a function of an argument and of so many linear predictors.
    let trace (layout: Layout) (count: int) (onScale: Expr -> Expr[] -> Expr) (inverse: Expr -> Expr) : Curve =
        create
            layout
            (RowFunction.Of(count + 1, layout, fun inputs -> onScale inputs[count] inputs[.. count - 1]))
            (RowFunction.Of(1, layout, Array.head >> inverse))

    let checkArgument (name: string) (least: float, most: float) (value: float) : float =
        if not (value > least && value < most) then
            let upper =
                if most < infinity then
                    $" and below {Checks.number most}"
                else
                    ""

            Checks.refuse
                $"'{name}' was asked for at {Checks.number value}; it needs a finite number above {Checks.number least}{upper}."

        value

    /// A quantity from the curves that `Predictable` keeps of it.
    let predictable (name: string) (labels: string[]) (arguments: float * float) (curves: Curve[]) : Predictable =
        let at (value: float) =
            match curves with
            | _ when labels.Length > 0 -> curves[int value]
            | [| general |] ->
                checkArgument name arguments value |> ignore
                general
            | _ ->
                Checks.refuse
                    $"The saved model lacks '{name}', because its family computes that from a plain number. Declare the quantity with the limits of its argument, and save the model again."

        {
            Name = name
            Labels = labels
            Arguments = arguments
            Curves = curves
            At = at
        }

    let ofQuantity (layout: Layout) (count: int) (quantity: Quantity) : Predictable =
        let at (value: float) =
            trace layout count (fun _ -> quantity.OnScale value) quantity.Inverse

        let withCurves = predictable quantity.Name quantity.Labels

        match quantity.OfAnyArgument with
        | Some(arguments, onScale) -> withCurves arguments [| trace layout count onScale quantity.Inverse |]
        | None when quantity.Labels.Length > 0 ->
            withCurves MeanRange.unbounded (Array.init quantity.Labels.Length (float >> at))
        | None ->
            { withCurves MeanRange.unbounded [||] with
                At = at
            }
