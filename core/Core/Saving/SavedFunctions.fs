/// Curves and quantities in a saved model. A function is a list of arithmetic steps from a fixed vocabulary, so a file can make the
/// library do nothing but arithmetic.
module internal RbmFunctional.Core.SavedFunctions

open RbmFunctional.Core.Stored
open RbmFunctional.Engine
open RbmFunctional.Reports

/// The name of each operation in a file, with its number of operands. Stored files depend on these: add to them, never change them.
let private vocabulary: (Op * string * int)[] =
    [|
        Op.Add, "add", 2
        Op.Subtract, "subtract", 2
        Op.Multiply, "multiply", 2
        Op.Divide, "divide", 2
        Op.Power, "power", 2
        Op.Less, "less", 2
        Op.LessOrEqual, "less-or-equal", 2
        Op.Where, "where", 3
        Op.Chain, "chain", 2
        Op.Marker, "variable", 1
        Op.Derivative, "derivative", 2
        Op.Negate, "negate", 1
        Op.Abs, "abs", 1
        Op.Sqrt, "sqrt", 1
        Op.Exp, "exp", 1
        Op.Expm1, "expm1", 1
        Op.Log, "log", 1
        Op.Log1p, "log1p", 1
        Op.Sin, "sin", 1
        Op.Cos, "cos", 1
        Op.Tan, "tan", 1
        Op.Asin, "asin", 1
        Op.Acos, "acos", 1
        Op.Atan, "atan", 1
        Op.Sinh, "sinh", 1
        Op.Cosh, "cosh", 1
        Op.Tanh, "tanh", 1
        Op.LogGamma, "log-gamma", 1
        Op.Polygamma, "polygamma", 2
        Op.Logistic, "logistic", 1
        Op.Softplus, "softplus", 1
        Op.NormalDensity, "normal-density", 1
        Op.NormalCdf, "normal-cdf", 1
        Op.NormalLogCdf, "normal-log-cdf", 1
    |]

let write (f: RowFunction) : Fields[] =
    f.Steps
    |> Array.map (fun step ->
        match step.Op with
        | Op.Constant -> row [ "number" => step.Value ]
        | Op.Input -> row [ "input" => step.A ]
        | Op.Element -> row [ "parameter" => step.A ]
        | op ->
            let _, name, count = vocabulary |> Array.find (fun (known, _, _) -> known = op)
            row [ name => Array.take count [| step.A; step.B; step.C |] ])

/// Only the digamma and trigamma functions can be written.
[<Literal>]
let private MostPolygammaOrder = 1.0

let read (layout: Layout) (arity: int) (entry: Entry) : RowFunction =
    let steps = ResizeArray<FunctionStep>()

    let operation (name: string) (operands: Entry) =
        match vocabulary |> Array.tryFind (fun (_, known, _) -> known = name) with
        | None -> raise (operands.Damaged "is no operation that this release knows")
        | Some(op, _, count) ->
            let places = operands.Exactly count |> Array.map _.Place(steps.Count)
            let at (k: int) = if k < count then places[k] else -1
            let last = steps[places[count - 1]]

            let isOrder =
                last.Op = Op.Constant && (last.Value = 0.0 || last.Value = MostPolygammaOrder)

            if
                (op = Op.Derivative && last.Op <> Op.Marker)
                || (op = Op.Polygamma && not isOrder)
            then
                raise (operands.Damaged "has an operand of the wrong kind")

            FunctionStep(op, at 0, at 1, at 2)

    for item in entry.Items do
        steps.Add(
            match item.Properties with
            | [| struct ("number", value) |] -> FunctionStep(Op.Constant, Value = value.Number)
            | [| struct ("input", place) |] -> FunctionStep(Op.Input, place.Place arity)
            | [| struct ("parameter", place) |] -> FunctionStep(Op.Element, place.Place layout.Size)
            | [| struct (name, operands) |] -> operation name operands
            | _ -> raise (item.Damaged "is not one step")
        )

    if steps.Count = 0 then
        raise (entry.Damaged "has no steps")

    RowFunction(arity, steps.ToArray())

let writeCurve (curve: Curve) : Fields =
    row [ "onScale" => write curve.OnScale; "inverse" => write curve.Inverse ]

let readCurve (layout: Layout) (predictors: int) (entry: Entry) : Curve =
    Curves.create layout (read layout (predictors + 1) entry["onScale"]) (read layout 1 entry["inverse"])

let writeRange (least: float, most: float) : float[] = [| least; most |]

let readRange (entry: Entry) : float * float =
    let ends = entry.Numbers 2
    ends[0], ends[1]

let writeQuantity (quantity: Predictable) : Fields =
    row
        [
            "name" => quantity.Name
            "labels" => quantity.Labels
            "arguments" => writeRange quantity.Arguments
            "curves" => Array.map writeCurve quantity.Curves
        ]

let readQuantity (layout: Layout) (predictors: int) (entry: Entry) : Predictable =
    let labels = entry["labels"].Texts

    let curves =
        if labels.Length > 0 then
            entry["curves"].Exactly labels.Length
        else
            entry["curves"].Items

    Array.map (readCurve layout predictors) curves
    |> Curves.predictable entry["name"].Text labels (readRange entry["arguments"])
