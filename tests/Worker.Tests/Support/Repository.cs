namespace LHGstore.Worker.Tests.Support;

internal static class Repository
{
    /// <summary>The full path of a file of this repository.</summary>
    public static string PathOf(string relativePath)
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Combine(folder.FullName, "LHGstore.sln")))
        {
            folder = folder.Parent ?? throw new InvalidOperationException("The tests run outside their repository.");
        }

        return Path.Combine(folder.FullName, relativePath);
    }
}
