/// The covariance in a saved model, with what its intervals need.
module internal RbmFunctional.Core.SavedPrecision

open RbmFunctional.Core.Stored
open RbmFunctional.Engine
open RbmFunctional.Reports

let private contrastOf (precision: Precision) (loading: Stretch[]) : float[] =
    let contrast = Array.zeroCreate precision.Spread.Matrix.Rows

    for stretch in loading do
        stretch.Amounts.CopyTo(contrast, stretch.From)

    contrast

/// The covariance of the first so many unknowns.
let covariance (count: int) (precision: Precision) : Dense =
    let contrasts = precision.Loadings[.. count - 1] |> Array.map (contrastOf precision)

    let matrix =
        Dense.OfRows(contrasts, precision.Spread.Matrix.Rows).Around precision.Spread.Matrix

    let isDetermined = Array.map precision.Spread.IsDetermined contrasts

    Dense.Of(
        count,
        count,
        fun r c ->
            if isDetermined[r] || isDetermined[c] then
                nan
            else
                matrix[r, c]
    )

/// What stands for degrees of freedom that differ between contrasts, and what must then be said of the limits.
let private freedomFields (spread: Spread) (ofUnknowns: float[][]) : (string * obj) * string list =
    match spread.Common, spread.FreedomForm() with
    | Some common, _ -> "degreesOfFreedom" => common, []
    | None, Some form ->
        let fields =
            [
                "scales" => form.Scales
                "mean" => form.Mean
                "variance" => form.Variance
                "units" => form.Units
            ]

        "satterthwaite" => row fields, []
    | None, None ->
        let least (sofar: float) (each: float) = if each < sofar then each else sofar
        let fewest = spread.Freedom ofUnknowns |> Array.fold least infinity

        "degreesOfFreedom" => fewest,
        [
            if fewest < Satterthwaite.Plenty then
                $"Under cr2 each prediction has its own degrees of freedom, which a saved model keeps only for up to {FreedomForms.MostCoordinates} parameters and effects, and fewer with many rows. These limits all use {Checks.number fewest}, the fewest of any coefficient, so they differ from the fit's. With cr3 they would be the same."
        ]

/// The fields of a precision, given the number of parameters, and where its limits will differ from the fit's.
let write (parameters: int) (precision: Precision) : Fields * string list =
    let spread = precision.Spread

    let ofParameters =
        precision.Loadings[.. parameters - 1]
        |> Array.map (contrastOf precision)
        |> Array.filter (fun contrast -> Spread.error spread contrast > 0.0)

    let freedom, differences = freedomFields spread ofParameters

    let stretch (own: Stretch) =
        row [ "from" => own.From; "amounts" => own.Amounts ]

    let share (own: DeterminedShare) =
        row [ "part" => own.Part; "whole" => own.Whole ]

    row
        [
            "matrix" => spread.Matrix
            "loadings" => Array.map (Array.map stretch) precision.Loadings
            freedom
            "determined" => List.map share (spread.DeterminedShares())
            "doubtful" => List.map share (precision.Doubtful())
            "cautions"
            => differences
               @ List.ofArray (
                   precision.Cautions "some coefficients, and so perhaps for these predictions" ofParameters
               )
        ],
    differences

let private readForm (size: int) (entry: Entry) : FreedomForm =
    if size > FreedomForms.MostCoordinates then
        raise (entry.Damaged "has too many coordinates")

    {
        Scales = entry["scales"].Numbers size
        Mean = entry["mean"].Numbers(FreedomForms.countOf size 2)
        Variance = entry["variance"].Numbers(FreedomForms.countOf size 4)
        Units = entry["units"].Number
    }

let private readShares (size: int) (entry: Entry) : DeterminedShare list =
    [
        for own in entry.Items ->
            {
                Part = own["part"].Matrix(size, size)
                Whole = own["whole"].Matrix(size, size)
            }
    ]

let private readSpread (entry: Entry) : Spread =
    let size = entry["matrix"].Items.Length

    let matrix, shares =
        entry["matrix"].Matrix(size, size), readShares size entry["determined"]

    let spread =
        match Option.ofNullable (entry.Optional "satterthwaite") |> Option.map (readForm size) with
        | Some form ->
            { Spread.withFreedom nan matrix with
                Common = None
                Freedom = Array.map (FreedomForms.freedom form)
            }
        | None -> Spread.withFreedom entry["degreesOfFreedom"].Number matrix

    let determinedBy (contrast: float[]) =
        if List.exists (Determination.holds contrast) shares then
            Seq.singleton "one row or cluster"
        else
            Seq.empty

    { spread with
        DeterminedBy = determinedBy
    }

/// The precision of so many unknowns.
let read (level: float) (unknowns: int) (entry: Entry) : Precision =
    let spread, cautions = readSpread entry, entry["cautions"].Texts

    let stretch (own: Entry) =
        let amounts = own["amounts"].Numbers()

        {
            From = own["from"].Place(spread.Matrix.Rows - amounts.Length + 1)
            Amounts = amounts
        }

    let loadings =
        entry["loadings"].Exactly unknowns |> Array.map (_.Items >> Array.map stretch)

    let doubtful = readShares spread.Matrix.Rows entry["doubtful"]

    let cautionsOn (subject: string) (contrasts: float[][]) =
        [|
            if
                contrasts
                |> Array.exists (fun contrast -> List.exists (Determination.holds contrast) doubtful)
            then
                $"One row or cluster of the fitted data alone determines a part of {subject}. Its residual is then zero, so the sandwich is no use there, and the limits are too close."
            yield! cautions
        |]

    { Precision.create level spread loadings with
        Cautions = cautionsOn
    }
