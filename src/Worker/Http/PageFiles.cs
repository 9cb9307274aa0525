using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using Microsoft.AspNetCore.StaticFiles;

namespace LHGstore.Worker.Http;

/// <summary>
/// Serves the page and the OpenAPI document, which are built into the assembly so that it runs from any folder.
/// </summary>
internal static class PageFiles
{
    private const string Prefix = "page/";

    public static void Map(IEndpointRouteBuilder routes)
    {
        var assembly = typeof(PageFiles).Assembly;
        var types = new FileExtensionContentTypeProvider().Mappings;
        foreach (var resource in assembly.GetManifestResourceNames().Where(
            name => name.StartsWith(Prefix, StringComparison.Ordinal)))
        {
            var name = resource[Prefix.Length..];
            var type = $"{types[Path.GetExtension(name)]}; charset=utf-8";
            routes.MapGet(
                name == "index.html" ? "/" : $"/{name}",
                http => Results.Stream(assembly.GetManifestResourceStream(resource)!, type).ExecuteAsync(http));
        }
    }
}
