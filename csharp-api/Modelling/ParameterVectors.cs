namespace RbmFunctional;

/// <summary>Vectors whose elements all start at one number, written <c>Parameter.Vector("b", 2, start: 1.0)</c>. They stand apart from <see cref="Parameter"/>, whose overloads F# must keep telling apart.</summary>
public static class ParameterVectors
{
    extension(Parameter)
    {
        /// <summary>A vector whose elements are called <c>name[0]</c>, <c>name[1]</c> and so on, and all start at one number.</summary>
        public static Parameter Vector(
            string name,
            int length,
            double start,
            double lower = double.NegativeInfinity,
            double upper = double.PositiveInfinity
        ) =>
            Parameter.Vector(
                name,
                length,
                [.. Parameter.Vector(name, length).Elements.Select(_ => start)],
                lower,
                upper
            );

        /// <summary>A vector with a name for each element, all of which start at one number.</summary>
        public static Parameter Vector(
            IEnumerable<string> names,
            double start,
            double lower = double.NegativeInfinity,
            double upper = double.PositiveInfinity
        )
        {
            string[] elements = [.. names];
            return Parameter.Vector(elements, Array.ConvertAll(elements, _ => start), lower, upper);
        }
    }
}
