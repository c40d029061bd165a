namespace RbmFunctional.Tables;

/// <summary>Files that are recognised but not read, each with the way to export it.</summary>
internal static class ForeignFormats
{
    /// <summary>What follows twelve zeros at the start of a SAS data set.</summary>
    private static ReadOnlySpan<byte> SasMark => [0xC2, 0xEA, 0x81, 0x60, 0xB3, 0x14, 0x11, 0xCF];

    /// <summary>Null if the file is none of them.</summary>
    public static string? Refusal(ReadOnlySpan<byte> bytes)
    {
        const string FromR =
            "In R, write its data frame with write.csv(data, \"data.csv\") or haven::write_dta(data, \"data.dta\").";
        if (bytes.Length > 20 && bytes[12..].StartsWith(SasMark))
        {
            return "The file is a SAS data set (.sas7bdat). In SAS, export it with PROC EXPORT as CSV, or with LIBNAME XPORT as a transport file (.xpt).";
        }

        if (bytes.StartsWith("**COMPRESSED**"u8))
        {
            return "The file was written by SAS's PROC CPORT. In SAS, export it with LIBNAME XPORT, or with PROC EXPORT as CSV.";
        }

        if (bytes.StartsWith("X\n\0\0\0"u8) || bytes.StartsWith("RDX2\n"u8) || bytes.StartsWith("RDX3\n"u8))
        {
            return $"The file holds R objects (.rds or .RData). {FromR}";
        }

        if (bytes.StartsWith("ARROW1\0\0"u8))
        {
            return "The file is in the Arrow or Feather format. Export it as Parquet or CSV.";
        }

        string? compression = bytes switch
        {
            [(byte)'B', (byte)'Z', (byte)'h', _, 0x31, 0x41, 0x59, ..] => "bzip2",
            [0xFD, (byte)'7', (byte)'z', (byte)'X', (byte)'Z', ..] => "xz",
            [0x28, 0xB5, 0x2F, 0xFD, ..] => "zstd",
            _ => null,
        };
        return compression is null
            ? null
            : $"The file is compressed with {compression}; unpack it first. If it is an .rds or .RData file, it holds R objects. {FromR}";
    }
}
