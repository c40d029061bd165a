namespace RbmFunctional.Core

open System
open RbmFunctional.Engine

/// Satterthwaite's degrees of freedom of any contrast, without the rows. The mean of a cr2 variance is a polynomial of the second
/// degree in the contrast, and its variance one of the fourth.
[<NoEquality; NoComparison>]
type internal FreedomForm =
    {
        /// Each coordinate of a contrast is first multiplied by its scale.
        Scales: float[]
        /// The coefficient of each product of two coordinates, in the order 00, 01, …, 11, 12, ….
        Mean: float[]
        /// The same for each product of four.
        Variance: float[]
        Units: float
    }

module internal FreedomForms =
    /// The variance has 40,920 coefficients for this many coordinates, and their number grows with the fourth power.
    [<Literal>]
    let MostCoordinates = 30

    /// Each coefficient costs as much as one contrast's degrees of freedom. This much work takes some seconds.
    [<Literal>]
    let private MostWork = 2e10

    /// The products of so many coordinates, each as a rising list of them.
    let rec private products (first: int) (size: int) (degree: int) : int list list =
        if degree = 0 then
            [ [] ]
        else
            [
                for k in first .. size - 1 do
                    for rest in products k size (degree - 1) -> k :: rest
            ]

    let countOf (size: int) (degree: int) : int =
        Seq.fold (fun count k -> count * (size + k - 1) / k) 1 (seq { 1..degree })

    /// A product's coefficient in a homogeneous polynomial, from its values at sums of the coordinates: the polarisation identity.
    let private coefficient (valueAt: int list -> float) (product: int list) : float =
        let subsets =
            List.foldBack (fun k sofar -> sofar @ List.map (fun rest -> k :: rest) sofar) product [ [] ]

        let signed (subset: int list) =
            if subset.IsEmpty then
                0.0
            else
                pown -1.0 (product.Length - subset.Length) * valueAt subset

        let repeats =
            product
            |> List.countBy id
            |> List.collect (fun (_, count) -> [ 1.0 .. float count ])

        List.sumBy signed subsets / List.fold (*) 1.0 repeats

    /// The form for contrasts of this size; None if it would be too large, or take too long.
    let create (size: int) (model: WorkingModel) : FreedomForm option =
        let units = model.Leverage.Batches |> Array.sumBy _.Units.Length

        if
            size > MostCoordinates
            || float (countOf (size + 1) 4) * float units * float model.Omega.Values.Length > MostWork
        then
            None
        else
            let scales =
                Satterthwaite.momentsOfEach model false (Array.init size (fun k -> Vectors.Unit(size, k, 1.0)))
                |> Array.map (fun (mean, _) -> if mean > 0.0 then sqrt mean else 1.0)

            let contrastOf (sum: int list) =
                scales
                |> Array.mapi (fun k scale -> float (List.filter ((=) k) sum).Length / scale)

            let sums =
                [|
                    for degree in 1..4 do
                        yield! products 0 size degree
                |]

            let moments =
                Satterthwaite.momentsOfEach model true (Array.map contrastOf sums)
                |> Seq.zip sums
                |> dict

            let coefficients (degree: int) (part: float * float -> float) =
                [|
                    for product in products 0 size degree -> coefficient (fun sum -> part moments[sum]) product
                |]

            Some
                {
                    Scales = scales
                    Mean = coefficients 2 fst
                    Variance = coefficients 4 snd
                    Units = model.Leverage.Count
                }

    let freedom (form: FreedomForm) (contrast: float[]) : float =
        let x, size = Vectors.Times(form.Scales, contrast), contrast.Length
        let pairs = Array.zeroCreate form.Mean.Length

        let starts =
            Array.init size (fun k -> pairs.Length - (size - k) * (size - k + 1) / 2)

        for i in 0 .. size - 1 do
            for j in i .. size - 1 do
                pairs[starts[i] + j - i] <- x[i] * x[j]

        // The products that start with i and j go on with every pair from j j on.
        let mutable variance, place = 0.0, 0

        for i in 0 .. size - 1 do
            for j in i .. size - 1 do
                let rest = ReadOnlySpan(pairs, starts[j], pairs.Length - starts[j])

                variance <-
                    variance
                    + x[i] * x[j] * Vectors.Dot(ReadOnlySpan(form.Variance, place, rest.Length), rest)

                place <- place + rest.Length

        Satterthwaite.ofMoments form.Units (Vectors.Dot(form.Mean, pairs), variance)
