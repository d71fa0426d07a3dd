"""Lists the panel's views. A new one is a module here and a script of its name in static/views."""

from treadle.panel.views.binaural import SpaceView
from treadle.panel.views.ears import EarsView
from treadle.panel.views.listening import Listening
from treadle.panel.views.objects import Objects
from treadle.panel.views.riding import Riding
from treadle.panel.views.singing import Singing
from treadle.panel.views.view import View
from treadle.panel.views.walking import Walking

VIEWS: tuple[type[View], ...] = (Walking, Riding, Singing, Objects, SpaceView, EarsView, Listening)
