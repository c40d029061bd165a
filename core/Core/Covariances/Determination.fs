namespace RbmFunctional.Core

open RbmFunctional.Engine

/// Two quadratic forms in a contrast: the squared length of j⁻ᵀc, and that of its part which single units determine. They tell
/// whether a contrast is determined without the units.
[<NoEquality; NoComparison>]
type internal DeterminedShare = { Part: Dense; Whole: Dense }

/// The contrasts that one row or cluster determines, which have no corrected standard error.
module internal Determination =
    /// A contrast depends on a direction if more than this share of j⁻ᵀc lies in it.
    [<Literal>]
    let private LeastDependence = 1e-5

    /// Each unit that has a leverage of one, with that part of its leverage as U and W.
    let private partsOf (all: Correction[]) : (int * Dense * Dense)[] =
        [|
            for correction in all do
                for place, one in correction.Determined do
                    if correction.Of.Copies[place] = 1.0 then
                        correction.Of.Units[place], correction.Of.U.Get(place).Times one, correction.Of.W.Get place
        |]

    /// Each equation is measured by its own slope, so that units of measurement do not matter.
    let private scalesOf (leverage: Leverage) : float[] =
        leverage.J.Diagonal()
        |> Array.map (fun slope -> if abs slope > 0.0 then sqrt (abs slope) else 1.0)

    /// The units that alone determine a direction on which a contrast depends.
    let units (leverage: Leverage) (all: Correction[]) : float[] -> int seq =
        let parts, scales = partsOf all, scalesOf leverage

        let length (vector: float[]) =
            Array.fold2 (fun sum v scale -> sum + (v * scale) ** 2.0) 0.0 vector scales
            |> sqrt

        fun contrast ->
            if parts.Length = 0 then
                Seq.empty
            else
                let v = Leverage.pull leverage contrast

                seq {
                    for unit, u, w in parts do
                        if length (w.Times(u.TransposeTimes v)) > LeastDependence * length v then
                            unit
                }

    /// The same knowledge without the units, for contrasts of this size; nothing if no unit determines any.
    let shares (size: int) (leverage: Leverage) (all: Correction[]) : DeterminedShare list =
        let scales = scalesOf leverage

        let squares =
            Dense.Of(scales.Length, scales.Length, fun r c -> if r = c then scales[r] * scales[r] else 0.0)

        let inContrasts (form: Dense) =
            (leverage.Bread.Around form).Resized(size, 0.0)

        match
            partsOf all
            |> Array.map (fun (_, u, w) -> u.Around(w.Transpose().Around squares))
        with
        | [||] -> []
        | forms ->
            [
                {
                    Part = inContrasts (forms |> Array.reduce (fun a b -> a.Plus(1.0, b)))
                    Whole = inContrasts squares
                }
            ]

    let holds (contrast: float[]) (share: DeterminedShare) : bool =
        let form (matrix: Dense) =
            Vectors.Dot(contrast, matrix.Times contrast)

        form share.Part > LeastDependence * LeastDependence * form share.Whole
