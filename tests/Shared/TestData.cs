namespace LHGstore.Tests;

/// <summary>Public data sets, read in place from the folder that <c>TEST_DATA_DIR</c> names.</summary>
internal static class TestData
{
    /// <summary>The path of a data file. Skips the calling test where the folder is not set.</summary>
    public static string PathOf(string relativePath)
    {
        var folder = Environment.GetEnvironmentVariable("TEST_DATA_DIR");
        Assert.SkipWhen(string.IsNullOrEmpty(folder), "TEST_DATA_DIR is not set, so the public data sets are not available.");
        return Path.GetFullPath(Path.Combine(folder, relativePath));
    }
}
