/// Refusals of bad input, and the wording that they share.
module internal RbmFunctional.Core.Checks

open System
open System.Globalization
open RbmFunctional

let refuse (message: string) : 'T = raise (InputException message)

let number (value: float) : string =
    value.ToString("G6", CultureInfo.InvariantCulture)

/// 'a', 'b' and 'c'; a long list is cut short.
let quoted (names: string seq) : string =
    match names |> Seq.map (fun name -> $"'{name}'") |> Seq.toArray with
    | [||] -> "none"
    | [| one |] -> one
    | all when all.Length > 30 -> String.Join(", ", all[..29]) + $" and {all.Length - 30} more"
    | all -> String.Join(", ", all[.. all.Length - 2]) + " and " + Array.last all

let rowName (index: int) : string = $"row {index + 1}"

let rowCount (what: string) (expected: int) (actual: int) : unit =
    if actual <> expected then
        refuse $"{what} has {actual} rows where the model has {expected}."

/// Refuses the first value that breaks the rule.
let inline each
    (what: string)
    (describe: int -> string)
    (rule: string)
    ([<InlineIfLambda>] holds: int -> float -> bool)
    (values: float[])
    : unit =
    for i in 0 .. values.Length - 1 do
        if not (holds i values[i]) then
            refuse $"{what} is {number values[i]} in {describe i}; {rule}."

let finite (what: string) (describe: int -> string) (values: float[]) : unit =
    values
    |> each what describe "it must be a finite number" (fun _ value -> Double.IsFinite value)

let weights (what: string) (describe: int -> string) (values: float[]) : unit =
    values
    |> each what describe "weights must be finite and not negative" (fun _ w -> Double.IsFinite w && w >= 0.0)

/// Whether a count is a whole number, but for rounding.
let isWhole (value: float) : bool =
    abs (value - round value) <= 1e-7 * max 1.0 value

let private whole (rule: string) (what: string) (describe: int -> string) (values: float[]) : unit =
    values
    |> each what describe rule (fun _ count -> count >= 0.0 && Double.IsInteger count)

let frequencies (what: string) (describe: int -> string) (values: float[]) : unit =
    whole "frequencies must be whole numbers, zero or more" what describe values

let counts (what: string) (describe: int -> string) (values: float[]) : unit =
    whole "counts must be whole numbers, zero or more" what describe values

let ofParametersAlone (what: string) (expression: Expr) : unit =
    if expression.RowCount.HasValue then
        refuse $"{what} holds a column of data; it may depend on the parameters alone."

let atLeast (what: string) (least: int) (value: int) : unit =
    if value < least then
        refuse $"{what} is {value}; it must be at least {least}."

/// A number that may not exist.
let shown (value: Nullable<float>) : string =
    if value.HasValue then number value.Value else "NA"

let optional (value: float) : Nullable<float> =
    if Double.IsNaN value then Nullable() else Nullable value
