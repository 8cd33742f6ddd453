"""`field-recovery demo`: `team_map` at work, with no robot."""

from ..files import MARK, prepare_folder, require_ours, user_path
from ..grid.cells import to_values
from ..grid.mapfile import Map, require_map_path, save_map
from ..settings import build
from .parser import Parser, given


def demo(parser: Parser, words: list[str], ros_args: list[str]) -> int:
    from ..lab.demo.animation import save_demo
    from ..lab.demo.run import LIAR, LIES_FROM, WATCHED, Demo, DemoSettings

    parser.add_settings(DemoSettings)
    settings = build(DemoSettings, given(parser.read([*words, *ros_args]), DemoSettings))
    folder = user_path(settings.out)
    prepare_folder(folder, 2**21)
    film, saved = folder / "team_map.gif", folder / "team_map.yaml"
    require_ours(film, MARK)
    require_map_path(saved)

    print(f"Four robots wake at unknown places. After {LIES_FROM} s, {LIAR} adds false walls.")
    print(f"What robot {WATCHED} makes of the others' maps:")
    run, moments, told = Demo(settings.seed), [], {WATCHED: "is placed"}
    for moment in run.play():
        moments.append(moment)
        merged = moment.merged
        news = dict.fromkeys(merged.unplaced, "cannot be placed yet")
        news |= dict.fromkeys(merged.poses, "is placed")
        news |= dict.fromkeys(merged.doubts, "is in dispute")
        news |= {name: f"is left out: {why}" for name, why in merged.distrusted.items()}
        for name, text in sorted(news.items()):
            if told.get(name, "").partition(":")[0] != text.partition(":")[0]:
                print(f"{moment.seconds:5.0f} s  {name} {text}", flush=True)
        told = news
    raster = moments[-1].merged.raster.known_part()
    opened, lost = run.score(raster)
    print(f"Its map opens {opened:.1%} of walls and loses {lost:.1%} of routes.")
    save_map(saved, Map(to_values(raster.levels), raster.resolution, raster.origin))
    save_demo(moments, film)
    print(f"wrote {film} and {saved}")
    return 0
