using System.Text;

namespace RbmFunctional.Cli;

/// <summary>The standard streams of one run.</summary>
internal sealed record Terminal(Func<Stream> OpenInput, TextWriter Output, TextWriter Error)
{
    /// <summary>JSON, CSV and HTML are UTF-8 whatever the console's code page.</summary>
    public static TextWriter Utf8(Stream stream) =>
        new StreamWriter(stream, new UTF8Encoding(false), 16_384) { AutoFlush = true };
}
